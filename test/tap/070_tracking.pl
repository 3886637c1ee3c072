# Change tracking on a standby, through crashes, and with prepared transactions.
use strict;
use warnings;

use Plwah;
use Test::More;

my $primary = start_primary('primary', 'max_prepared_transactions = 2',
	"wal_consistency_checking = 'generic'");
sql($primary, "SELECT make_table(20000); SELECT plwah_track('t')");
my $standby = start_standby('standby', $primary, 'hot_standby_feedback = on');

# Both servers have the right answers, and if `$is_settled`, get them without the heap.
sub both_count
{
	my ($is_settled, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $rows = sql($primary, 'SELECT count(ctid) FROM t');
	catch_up($standby, $primary);
	for my $node ($primary, $standby)
	{
		index_is_right($node, $rows, "$name: right on the " . $node->name);
		is(sql($node, 'SELECT heap_rows()'), 0, '... and settled') if $is_settled;
	}
}

sql($primary, 'UPDATE t SET a = a + 1 WHERE id % 3 = 0');
both_count(1, 'a bulk update');

my $join = 'SELECT n % 2, count(*) FROM t JOIN generate_series(2, 4) n ON a = n GROUP BY 1 ORDER BY 1';
like($standby->safe_psql('postgres', "EXPLAIN ANALYZE $join"), qr/PlwahAggregate.*Join Type.*Heap Rows Checked: 0/s,
	'a join on the standby runs in the index');
is($standby->safe_psql('postgres', $join),
	$primary->safe_psql('postgres',
		"SET plwah.enable_aggregate = off; SET plwah.enable_scan = off; SET enable_bitmapscan = off; $join"),
	'... and is right');

# A reader on the standby keeps its snapshot while the ledger moves on.
my $old = pause_at($standby, 'ledger-read', "SELECT check_path('aggregate', 'a IS NOT NULL')");
my $seen = sql($primary, 'SELECT count(a) FROM t');
sql($primary, "DELETE FROM t WHERE id % 5 = 0; SELECT plwah_flush('t_index')");
catch_up($standby, $primary);
is(sql($standby, 'SELECT heap_rows()'), 0, 'an old snapshot does not slow a new one');
is_deeply([ resume($old) ], [ $seen, '' ], 'and sees the rows that are gone since');

sql($primary,
	"BEGIN; SAVEPOINT s; DELETE FROM t WHERE id % 5 = 1; PREPARE TRANSACTION 'first'");
both_count(0, 'a prepared transaction');
$primary->stop('immediate');
$primary->start;
sql($primary, "COMMIT PREPARED 'first'");
both_count(1, 'committed after a crash');

sql($primary, "BEGIN; UPDATE t SET a = 3 WHERE id % 5 = 2; PREPARE TRANSACTION 'second'");
sql($primary, 'UPDATE t SET a = 4 WHERE id % 5 = 3');
catch_up($standby, $primary);
cmp_ok(sql($_, 'SELECT heap_rows()'), '<=', 8000, 'a long transaction unsettles only its own rows')
  for $primary, $standby;
sql($primary, "ROLLBACK PREPARED 'second'");
both_count(0, 'rolled back');
sql($primary, 'ANALYZE t');
both_count(1, 'and settled again');

for my $point (qw(mark settle-judged ledger-written ledger-published settled-at-commit))
{
	crash_at($primary, $point, 'UPDATE t SET a = a + 1 WHERE id % 7 = 0');
	both_count(0, "a crash at $point");
}
sql($primary, 'VACUUM t; DELETE FROM t WHERE id % 5 = 2');
both_count(1, 'VACUUM after the crashes');

sql($primary, 'ALTER TABLE t DISABLE TRIGGER ALL; DELETE FROM t WHERE id % 100 = 3');
both_count(0, 'the trigger is off');
like(sql_error($standby, "SELECT plwah_track('t')"), qr/25006/, 'a standby cannot switch it on');
sql($primary, "SELECT plwah_track('t')");
both_count(1, 'and on again');

$standby->promote;
sql($standby, 'UPDATE t SET a = 5 WHERE id % 2 = 0');
index_is_right($standby, sql($standby, 'SELECT count(ctid) FROM t'), 'after promotion');
is(sql($standby, 'SELECT heap_rows()'), 0, '... and settled');

done_testing();
