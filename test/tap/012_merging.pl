# Merging keeps the segments few, costs an inserter little and stays within its memory.
use strict;
use warnings;

use Plwah;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_primary('main');

# Four segments of a tier make one of the next, so a tier holds at most four.
sql($node, 'SELECT make_table(0)');
my $rows = 0;
for my $target (map { 12_500 * 2**$_ } 0 .. 5)
{
	sql($node, "SELECT add_rows($rows + 1, $target)");
	$rows = $target;
	my $tiers = 1 + int(log($rows / 3000) / log(4));
	cmp_ok(stat_of($node, 'segments'), '<=', 4 * $tiers, "few segments at $rows rows");
	cmp_ok(stat_of($node, 'pending_pages'), '<=', 9, 'and the pending list is within its limit');
}
is(sql($node, "SELECT plwah_verify('t_index'), check_paths('a IS NULL')"), '|4123', 'none is lost');

# Four large segments of one tier are due for a merge, which is not an inserter's to do. With
# these options a row takes the same room in a segment of any size.
sql($node, q{
	SELECT make_table(0);
	ALTER INDEX t_index SET (pending_limit = 65536, codec = plwah32, row_values = off);
	SELECT add_segments(4, 50000);
	ALTER INDEX t_index SET (pending_limit = 64)});
my $large = "SELECT string_agg(id::text, ' ') FROM plwah_segments('t_index') WHERE rows >= 50000";
my $large_before = sql($node, $large);
like($large_before, qr/^(\d+ ){3}\d+$/, 'four large segments');
my $large_pages = stat_of($node, 'pages - free_pages');
is( sql_error($node, qq{
		DO \$\$ BEGIN
			FOR n IN 0..39 LOOP
				CALL arm('write-page', 'error', $large_pages / 4);
				PERFORM add_rows(200001 + n * 1000, 201000 + n * 1000);
			END LOOP;
		END \$\$}),
	'',
	'no INSERT writes as much as one of them');
is(sql($node, $large), $large_before, 'inserters leave them alone');
sql($node, 'VACUUM t');
is(stat_of($node, 'segments'), 1, 'VACUUM merges them');

# Runs 100-row INSERTs that each fail after writing that many pages, as they would on a timeout.
# Returns how many failed.
sub insert_with_budget
{
	my ($statements, $pages) = @_;
	my (undef, undef, $errors) = $node->psql(
		'postgres',
		join('', map { "CALL arm('write-page', 'error', $pages);
		                INSERT INTO t SELECT n, n % 10, md5(n::text)
		                FROM generate_series($_ * 100 + 1, $_ * 100 + 100) n;\n" } 0 .. $statements - 1),
		on_error_stop => 0);
	return scalar(() = $errors =~ /failure at test point/g);
}

# A full seal writes about 14 pages, and the lowest merge 45.
sql($node, 'SELECT make_table(0)');
my $failures = insert_with_budget(1500, 30);
ok($failures >= 1 && $failures <= 8, "merges that cannot finish fail $failures of 1500 INSERTs");
cmp_ok(stat_of($node, 'pages - free_pages'), '>', 0.8 * stat_of($node, 'pages'),
	'the pages that they wrote are used again');
index_is_right($node, 100 * (1500 - $failures), 'nothing is lost');
sql($node, 'VACUUM t; SELECT add_rows(1, 15000)');
cmp_ok(stat_of($node, 'segments'), '<=', 3, 'after a VACUUM, inserters merge again');

sql($node, 'SELECT make_table(0)');
$failures = insert_with_budget(500, 10);
ok($failures >= 1 && $failures <= 20, "seals that cannot finish fail $failures of 500 INSERTs");
cmp_ok(stat_of($node, 'pending_pages'), '<=', 32, 'smaller ones keep the pending list short');
index_is_right($node, 100 * (500 - $failures), 'nothing is lost');

# Sorted columns compress to next to nothing, but a merge still has to go through their rows.
sql($node, q{
	CREATE UNLOGGED TABLE sorted (a int);
	CREATE INDEX sorted_index ON sorted USING plwah
		(a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a)
		WITH (pending_limit = 65536);
	DO $$ BEGIN
		FOR n IN 1..4 LOOP
			INSERT INTO sorted SELECT n FROM generate_series(1, 35000);
			PERFORM plwah_flush('sorted_index');
		END LOOP;
	END $$;
	ALTER INDEX sorted_index SET (pending_limit = 64);
	INSERT INTO sorted SELECT 0 FROM generate_series(1, 2000)});
cmp_ok(sql($node, "SELECT max(rows) FROM plwah_segments('sorted_index')"),
	'<=', 2**22 / 32, 'an inserter merges at most four million values');

# Every other slot of the heap is freed, and the refill is a second segment.
sql($node, q{
	SET maintenance_work_mem = '128MB';
	SELECT make_table(450000);
	ALTER INDEX t_index SET (pending_limit = 65536);
	DELETE FROM t WHERE id % 2 = 0 AND id > 1000;
	VACUUM t;
	SELECT add_segments(1, 224000);});
is( sql($node, q{
		SELECT count(*), max(first_heap_block) < 50 AND min(last_heap_block) > 2000
		FROM plwah_segments('t_index')}),
	'2|t',
	'two segments whose rows alternate');

# The memory that a paused backend has, in bytes.
sub memory_of
{
	my ($job) = @_;
	my $start = -s $node->logfile;
	sql($node, "SELECT pg_log_backend_memory_contexts($job->{pid})");
	wait_for_log($node, qr/Grand total: \d+ bytes/, $start);
	return (slurp_file($node->logfile, $start) =~ /Grand total: (\d+) bytes/)[0];
}

my $offset = -s $node->logfile;
my $compact =
  "SET maintenance_work_mem = '1MB'; SET log_temp_files = 0; SELECT plwah_compact('t_index')";
my $merge = pause_at($node, 'merge-claimed', $compact);
my $memory_before = memory_of($merge);
sql($node, "SELECT pg_cancel_backend($merge->{pid})");
resume($merge);
$merge = pause_at($node, 'write-page', $compact, 100);
cmp_ok(memory_of($merge) - $memory_before, '<', 1024**2, 'their merge keeps to its memory');
is((resume($merge))[1], '', 'it ends well');
like(slurp_file($node->logfile, $offset), qr/temporary file/, 'it has spilled');
is(stat_of($node, 'segments, rows, dead_rows'), '1|449500|0', 'and leaves one segment');
index_is_right($node, 449500, 'which is right');

sql($node, 'SELECT make_table(0), add_segments(2100, 2)');
is(sql($node, "SELECT count(*) FROM plwah_segments('t_index')"), 2100, 'thousands of segments');
$node->stop('immediate');
$node->start;
index_is_right($node, 4200, 'they survive a crash');
sql($node, 'SELECT add_rows(4201, 12000)');
index_is_right($node, 12000, 'inserters seal and merge among them');
sql($node, 'DELETE FROM t WHERE id % 30 < 3; VACUUM t');
cmp_ok(stat_of($node, 'segments'), '<=', 3, 'VACUUM marks and merges them');
is(sql($node, 'SELECT check_index(), indexed_rows()'), '10800|10800', 'and leaves the live rows');

done_testing();
