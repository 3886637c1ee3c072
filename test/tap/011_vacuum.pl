# What VACUUM and autovacuum do to the index: marks, merges and the cost delay.
use strict;
use warnings;

use Plwah;
use Test::More;

my $node = start_primary('main');

# The index has a row in each of its three places, and VACUUM then finds the pages all-visible.
my $rows_everywhere = 'SELECT make_table(2000), add_segments(1, 2000), add_rows(4001, 6000);';
my $refill = "INSERT INTO t SELECT 0, 77, 'refill' FROM generate_series(1, 3000);";

for my $case (
	[ 'a key', 'a = 3', 5406 ],
	[ 'a segment', 'id BETWEEN 2001 AND 4000', 4000 ],
	[ 'the end of the heap', 'id > 1000', 1000 ],
	[ 'the table', 'true', 0 ])
{
	my ($what, $condition, $left) = @$case;
	sql($node, qq{$rows_everywhere
		DROP TABLE IF EXISTS freed;
		CREATE TABLE freed AS SELECT ctid AS slot FROM t WHERE $condition;
		DELETE FROM t WHERE $condition;
		VACUUM t});
	is(sql($node, 'SELECT check_index(), indexed_rows()'), "$left|$left", "$what is emptied");
	cmp_ok(sql($node, "$refill SELECT count(*) FROM t JOIN freed ON t.ctid = slot"),
		'>', 300, 'its slots are refilled');
	index_is_right($node, $left + 3000, 'and match their new keys alone');
	sql($node, 'VACUUM t');
	index_is_right($node, $left + 3000, 'also once they are sealed and all-visible');
}

sql($node, 'SELECT make_table(10000); DELETE FROM t WHERE id % 4 = 0; VACUUM t');
is(stat_of($node, 'rows, dead_rows'), '10000|2500', 'a few dead rows are only marked');
sql($node, 'DELETE FROM t WHERE id % 2 = 1; VACUUM t');
is(stat_of($node, 'rows, dead_rows'), '2500|0', 'a segment that is mostly dead is rewritten');
is(sql($node, "SELECT reltuples FROM pg_class WHERE relname = 't_index'"), 2500, 'reltuples');

# The buffers of the index that a statement touches.
sub buffers_of
{
	my ($statement) = @_;
	my $buffers = "pg_stat_get_blocks_fetched('t_index'::regclass)";
	my $before = sql($node, "SELECT $buffers");
	return sql($node, "$statement; SELECT pg_stat_force_next_flush(); SELECT $buffers") - $before;
}

sql($node, q{
	SELECT make_table(0);
	INSERT INTO t SELECT n, n, md5(n::text) FROM generate_series(1, 50000) n;
	REINDEX INDEX t_index;
	VACUUM t});
my $first_segment = "SELECT min(id) FROM plwah_segments('t_index')";
my $built = sql($node, $first_segment);
sql($node, 'INSERT INTO t SELECT n, n, md5(n::text) FROM generate_series(50001, 60000) n; VACUUM t');
is(sql($node, $first_segment), $built, 'growth by a fifth does not rewrite the old rows');
is(stat_of($node, 'segments, pending_rows'), '2|0', 'and leaves the new ones in one segment');
cmp_ok(stat_of($node, 'pages'), '>', 400, 'of a file of many pages');
cmp_ok(buffers_of('VACUUM t'), '<=', 20, 'a VACUUM with nothing to do reads a few');

# VACUUM's own delay on the heap does not count: only in the index does it hold a claim.
my $sleeping_in_index = q{
	EXISTS (SELECT FROM pg_locks JOIN pg_stat_activity USING (pid)
	        JOIN pg_stat_progress_vacuum USING (pid)
	        WHERE locktype = 'tuple' AND relation = 't_index'::regclass
	          AND wait_event = 'VacuumDelay' AND phase = '%s')};
for my $case ([ 'cleaning up indexes', 'false' ], [ 'vacuuming indexes', 'id % 4 = 0' ])
{
	my ($phase, $deleted) = @$case;
	sql($node, "SELECT make_table(0), add_segments(8, 500); DELETE FROM t WHERE $deleted");
	my $watcher =
	  start_job($node, 'CALL wait_until($$' . sprintf($sleeping_in_index, $phase) . '$$)');
	my $vacuum = start_job($node, 'SET vacuum_cost_delay = 4; SET vacuum_cost_limit = 1; VACUUM t');
	is((finish_job($watcher))[1], '', "the cost delay holds while $phase");
	sql($node, 'SELECT pg_cancel_backend(pid) FROM pg_stat_progress_vacuum');
	finish_job($vacuum);
}

sql($node, 'SELECT make_table(0), add_segments(20, 500), add_rows(10001, 10100)');
is(stat_of($node, 'segments, pending_rows'), '20|100', 'an insert-only table');
sql($node, q{
	ALTER SYSTEM SET autovacuum = on;
	ALTER SYSTEM SET autovacuum_naptime = 1;
	SELECT pg_reload_conf()});
my $autovacuums = "pg_stat_get_autovacuum_count('t'::regclass)";
wait_until($node, "$autovacuums > 0");
is(stat_of($node, 'segments, pending_rows'), '1|0', 'autovacuum seals and merges it');
index_is_right($node, 10100, 'after autovacuum');

sql($node, 'DELETE FROM t WHERE id % 10 <> 3');
wait_until($node, 'indexed_rows() = 1010 AND NOT EXISTS (TABLE pg_stat_progress_vacuum)');
is(stat_of($node, 'rows, dead_rows'), '1010|0', 'autovacuum rewrites a mostly dead segment');
index_is_right($node, 1010, 'after the rewrite');

done_testing();
