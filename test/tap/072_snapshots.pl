# Change tracking under every kind of snapshot: overflowed, imported, restored in a parallel worker
# and taken in recovery, while the transaction ids wrap around.
use strict;
use warnings;

use Plwah;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = start_primary('primary', 'max_prepared_transactions = 2');

# Leaves so many transaction ids until the wraparound.
sub approach_wraparound
{
	my ($left) = @_;
	my $next = 2**32 - $left;
	sql($primary, 'ALTER DATABASE template0 ALLOW_CONNECTIONS true');
	$primary->safe_psql($_, 'VACUUM FREEZE') for qw(template0 template1 postgres);
	$primary->stop;
	# The last segment of the commit log has to exist.
	append_to_file($primary->data_dir . '/pg_xact/0FFF', "\0" x (32 * 8192));
	system_or_bail('pg_resetwal', '-x', $next, '-u', $next, $primary->data_dir);
	$primary->start;
}

approach_wraparound(300);
sql($primary, "SELECT make_table(20000); SELECT plwah_track('t')");
sql($primary, 'CREATE TABLE other (n int)');
my $standby = start_standby('standby', $primary, 'hot_standby_feedback = on');

# Starts a transaction in which each of so many subtransactions deletes a row, beginning with the id
# `$first`. Every third is rolled back. More than 64 of the others overflow every snapshot.
sub start_writer
{
	my ($subtransactions, $first) = @_;
	my $session = $primary->background_psql('postgres');
	my @steps = map {
		"SAVEPOINT s; DELETE FROM t WHERE id = $first + $_; SELECT add_rows(-$first - $_, -$first - $_);"
		  . ($_ % 3 == 0 ? 'ROLLBACK TO s;' : '')
	} 1 .. $subtransactions;
	$session->query_safe("BEGIN; @steps");
	return $session;
}

# Both servers are right, and look at no more rows in the heap than these.
sub both_count
{
	my ($name, $on_primary, $on_standby) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $rows = sql($primary, 'SELECT count(ctid) FROM t');
	catch_up($standby, $primary);
	index_is_right($_, $rows, "$name: right on the " . $_->name) for $primary, $standby;
	cmp_ok(sql($primary, 'SELECT heap_rows()'), '<=', $on_primary, '... and settled on the primary');
	cmp_ok(sql($standby, 'SELECT heap_rows()'), '<=', $on_standby, '... and on the standby')
	  if defined $on_standby;
}

my $in_workers = q{
	SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
	SET min_parallel_index_scan_size = 0; SET parallel_leader_participation = off;
	SELECT set_config(name, 'on', false) FROM pg_settings
	WHERE name IN ('force_parallel_mode', 'debug_parallel_query');};

my $round = 0;
for my $settler (
	'UPDATE t SET a = a + 1 WHERE id > 10000',
	'VACUUM t', "SELECT plwah_flush('t_index')")
{
	# A snapshot lists subtransactions until it comes to the session that has too many.
	my $first = 1000 * $round++;
	my @writers =
	  (start_writer(2, $first), start_writer(120, $first + 100), start_writer(2, $first + 300));
	sql($primary, 'INSERT INTO other VALUES (1)');
	is(sql_error($primary, $settler), '', "$settler beside 120 subtransactions");
	sql($primary, 'ANALYZE t');
	both_count('while they run', 2 * 124);

	# Snapshots that have overflowed are kept, while the writers end and their rows are settled.
	my $rows = sql($primary, 'SELECT count(a) FROM t');
	my %holders = map { $_->name => $_->background_psql('postgres') } $primary, $standby;
	my $begin = 'BEGIN ISOLATION LEVEL REPEATABLE READ;';
	my %exported = map { $_ => $holders{$_}->query_safe("$begin SELECT pg_export_snapshot()") }
	  keys %holders;
	$writers[0]->query_safe('ROLLBACK');
	$writers[1]->query_safe("DELETE FROM t WHERE id = $first + 500; PREPARE TRANSACTION 'many'");
	$writers[2]->query_safe('COMMIT');
	$_->quit for @writers;
	sql($primary, 'ANALYZE t');
	both_count('while they are prepared', 2 * 124);
	sql($primary, "COMMIT PREPARED 'many'; ANALYZE t");
	both_count('after their commit', 0, 0);

	my $check = "SELECT check_paths('a IS NOT NULL')";
	for my $node ($primary, $standby)
	{
		my $name = $node->name;
		my $import = "$begin SET TRANSACTION SNAPSHOT '$exported{$name}';";
		is($holders{$name}->query_safe($check), $rows, "an old snapshot on the $name");
		is(sql($node, "$import $check"), $rows, '... imported');
		my $count = 'SELECT count(*) FROM t WHERE a IS NOT NULL';
		like(
			$node->safe_psql('postgres',
				"$import $in_workers SELECT use_path('aggregate'); EXPLAIN ANALYZE $count; $count"),
			qr/Workers Launched: [1-9].*PlwahAggregate.*\n$rows$/s,
			'... and restored in a worker');
		$holders{$name}->quit;
	}
}
is(sql($primary, "SELECT pg_current_xact_id() > '4294967296'"), 't', 'the ids have wrapped around');

# A settler that assumes its own commit must not assume that of a subtransaction which has aborted.
my $own = start_writer(120, 5000);
$own->query_safe('SAVEPOINT s; DELETE FROM t WHERE id % 2 = 0; ROLLBACK TO s;'
	  . 'DELETE FROM t WHERE id % 2 = 1; COMMIT');
$own->quit;
both_count("the settler's own subtransactions", 0, 0);

done_testing();
