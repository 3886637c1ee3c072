# A reader is paused while its pages are retired and reused, on a primary and on a standby.
use strict;
use warnings;

use Plwah;
use Test::More;

my $primary = start_primary('primary');
my $standby = start_standby('standby', $primary, 'wal_receiver_status_interval = 1');

# No vacuum_truncate, whose lock would cancel the standby's reader.
my $new_table = q{
	SELECT make_table(1000), add_segments(2, 1000), add_rows(3001, 4000);
	ALTER TABLE t SET (vacuum_truncate = off);};

sub reader
{
	my ($path) = @_;
	return "SET client_min_messages = debug1; SELECT check_path('$path', 'a = 3')";
}

sub restarts
{
	my ($messages) = @_;
	return scalar(() = $messages =~ /were reused; reading again/g);
}

# Retires all that the index consists of, and writes until no free page is left.
sub reuse_all_pages
{
	sql($primary, q{
		SELECT add_rows(1, 1), plwah_compact('t_index');
		DO $$ DECLARE pages int := (plwah_stats('t_index')).pages; BEGIN
			FOR n IN 1..40 LOOP
				EXIT WHEN (plwah_stats('t_index')).pages > pages;
				PERFORM add_segments(1, 1);
			END LOOP;
		END $$});
	catch_up($standby, $primary);
}

sub prepare
{
	sql($primary, $new_table . (shift // ''));
	catch_up($standby, $primary);
}

for my $place ([ $primary, 'primary' ], [ $standby, 'off' ], [ $standby, 'on' ])
{
	my ($node, $name) = @$place;
	if ($node == $standby)
	{
		sql($standby, "ALTER SYSTEM SET hot_standby_feedback = $name; SELECT pg_reload_conf()");
		wait_until($primary,
			"(SELECT backend_xmin IS NOT NULL FROM pg_stat_replication) = '$name'");
		$name = "standby, feedback $name";
	}
	for my $path (@SCAN_PATHS)
	{
		for my $point (qw(manifest-read pending-read segment-opened))
		{
			prepare();
			my $reader = pause_at($node, $point, reader($path));
			reuse_all_pages();
			my ($rows, $messages) = resume($reader);
			is($rows, 396, "$name: $path paused at $point") or diag $messages;
			is(restarts($messages), 1, 'it read again, once');
		}
	}

	# The rows are dead to the count's snapshot, so removing them is no conflict with recovery.
	prepare("SELECT plwah_flush('t_index'); DELETE FROM t WHERE id % 20 = 3");
	wait_until($primary,
		'(SELECT coalesce(age(backend_xmin), 0) <= 0 FROM pg_stat_replication)');
	my $count = pause_at($node, 'visibility-map', reader('aggregate'));
	sql($primary, 'VACUUM (INDEX_CLEANUP ON) t');
	is(sql($primary, "SELECT relallvisible = relpages FROM pg_class WHERE relname = 't'"),
		't', "$name: VACUUM makes the pages all-visible under a count");
	catch_up($standby, $primary);
	my ($rows, $messages) = resume($count);
	is($rows, 198, 'the count leaves out the rows that were removed') or diag $messages;
}

for my $path (@SCAN_PATHS)
{
	prepare();
	my $reader = pause_at($primary, 'manifest-read', reader($path));
	my $rounds = 0;
	do { reuse_all_pages() } while (++$rounds < 20 && run_to_next_pause($reader));
	my ($rows, $messages) = resume($reader);
	is($rows, 396, "$path: a reader that keeps losing on a primary gets its answer");
	is(restarts($messages), 2, 'reuse is suspended after its second loss');

	prepare();
	$reader = pause_at($standby, 'manifest-read', reader($path));
	$rounds = 0;
	do { reuse_all_pages() } while (++$rounds < 20 && run_to_next_pause($reader));
	($rows, $messages) = resume($reader);
	is($rows, 396, "$path: so does one on a standby") or diag $messages;
	is(restarts($messages), 2, 'it reads the table after its second loss');
}

# The table stands in for an index with an expression and a predicate, over HOT chains, and with
# more pages and rows than are taken at a time. The reader may not call one of the expressions.
for my $path (@SCAN_PATHS)
{
	prepare(q{
		DROP INDEX t_index;
		TRUNCATE t;
		ALTER TABLE t SET (fillfactor = 10);
		SELECT add_rows(1, 25000);
		CREATE OR REPLACE FUNCTION private(int) RETURNS int IMMUTABLE LANGUAGE plpgsql
			AS 'BEGIN RETURN $1; END';
		REVOKE EXECUTE ON FUNCTION private FROM PUBLIC;
		GRANT SELECT ON t TO PUBLIC;
		CREATE INDEX t_index ON t USING plwah (private(a), a, lower(b)) WHERE a < 9;
		UPDATE t SET id = -id WHERE id % 7 = 0;
		DELETE FROM t WHERE id % 11 = 0;});
	my $condition = "a < 9 AND lower(b) > ''k2''";
	my $reader = pause_at($standby, 'manifest-read',
		"SET ROLE pg_monitor; SET work_mem = 64; SET client_min_messages = debug1;
		 SELECT check_path('$path', '$condition') > 10000");
	my $rounds = 0;
	do { reuse_all_pages() } while (++$rounds < 20 && run_to_next_pause($reader));
	my ($right, $messages) = resume($reader);
	is($right . restarts($messages), 't2', "$path: the table gives the same rows") or diag $messages;
}

done_testing();
