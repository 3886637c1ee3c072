# The commands that rebuild, move or roll back a table leave its index right.
use strict;
use warnings;

use Plwah;
use Test::More;

my $node = start_primary('main', 'max_prepared_transactions = 2');

# A built segment with dead rows, sealed segments and pending rows: 7,200 rows in all.
my $lived_in = q{
	SELECT make_table(3000), add_rows(3001, 8000);
	DELETE FROM t WHERE id % 5 = 0;
	VACUUM t;
	SELECT add_rows(8001, 8800);};

for my $command (
	'REINDEX INDEX t_index',
	'REINDEX INDEX CONCURRENTLY t_index',
	'REINDEX TABLE CONCURRENTLY t',
	'DROP INDEX CONCURRENTLY t_index; CREATE INDEX CONCURRENTLY t_index ON t USING plwah (a, b)',
	'CREATE INDEX t_order ON t (id DESC); CLUSTER t USING t_order',
	'VACUUM FULL t',
	'ALTER TABLE t ALTER a TYPE bigint')
{
	sql($node, "$lived_in $command");
	is(stat_of($node, 'segments, rows, dead_rows, pending_rows'), '1|7200|0|0', "built: $command");
	sql($node, 'SELECT add_rows(9001, 13000)');
	index_is_right($node, 11200, "right: $command");
}

sql($node, "$lived_in BEGIN; TRUNCATE t; SELECT add_rows(1, 4000), check_index(); ROLLBACK");
index_is_right($node, 7200, 'TRUNCATE rolled back');
sql($node, 'BEGIN; REINDEX INDEX t_index; SELECT add_rows(1, 4000), check_index(); ROLLBACK');
index_is_right($node, 7200, 'REINDEX rolled back');
is(sql($node, 'SELECT check_index(); TRUNCATE t; SELECT check_index()'), 0, 'TRUNCATE');
is( sql($node, q{
		BEGIN; SELECT make_table(3000), add_rows(3001, 20000), check_index();
		TRUNCATE t; SELECT add_rows(1, 5000); COMMIT; SELECT check_index()}),
	5000,
	'TRUNCATE in place, of a table made in the same transaction');

sql($node, qq{$lived_in
	ALTER INDEX t_index SET (codec = plwah64, range_bins = 8, pending_limit = 1024);
	SELECT add_rows(9001, 19000)});
is(stat_of($node, 'pending_rows'), 10800, 'a new pending_limit holds at once');
sql($node, "SELECT plwah_flush('t_index')");
my $codecs = "SELECT string_agg(DISTINCT codec, ' ') FROM plwah_segments('t_index')";
is(sql($node, $codecs), 'auto plwah64', 'a new codec holds for new segments');
index_is_right($node, 17200, 'segments of two codecs');
is(sql($node, "SELECT plwah_compact('t_index'); $codecs"), 'plwah64', 'a merge recodes');
index_is_right($node, 17200, 'recoded');

sql($node, qq{$lived_in
	ALTER TABLE t ADD PRIMARY KEY (id);
	INSERT INTO t SELECT n, 20, 'new' FROM generate_series(1, 4000) n ON CONFLICT DO NOTHING;
	INSERT INTO t SELECT n, 30, 'new' FROM generate_series(3001, 9000) n
	ON CONFLICT (id) DO UPDATE SET a = excluded.a});
is(sql($node, "SELECT check_paths('a = 20'), check_paths('a = 30')"), '600|6000', 'ON CONFLICT');
index_is_right($node, 9000, 'after ON CONFLICT');

is( sql($node, qq{$lived_in
		BEGIN;
		SELECT add_rows(9001, 9100);
		SAVEPOINT kept; UPDATE t SET a = 20 WHERE id <= 100; RELEASE kept;
		SAVEPOINT undone; UPDATE t SET a = 30; SELECT plwah_compact('t_index'); ROLLBACK TO undone;
		SELECT add_rows(9101, 9200);
		COMMIT;
		SELECT check_paths('a = 20'), check_paths('a = 30'), check_index()}),
	'80|0|7400',
	'seals and merges inside a savepoint that is rolled back');

sql($node, qq{$lived_in
	BEGIN; SELECT add_rows(10001, 25000); PREPARE TRANSACTION 'kept';
	BEGIN; UPDATE t SET a = 30; SELECT plwah_compact('t_index'); PREPARE TRANSACTION 'undone'});
is(sql($node, "SELECT count(*) FROM pg_locks WHERE locktype = 'tuple'"),
	0, 'a prepared transaction keeps no claim');
$node->stop('immediate');
$node->start;
sql($node, 'VACUUM t');
index_is_right($node, 7200, 'prepared transactions, after a crash and VACUUM');
sql($node, "COMMIT PREPARED 'kept'; ROLLBACK PREPARED 'undone'; VACUUM t");
index_is_right($node, 22200, 'one committed and one rolled back');
is(sql($node, 'SELECT indexed_rows()'), 22200, 'VACUUM removed the rest');

sql($node, qq{$lived_in
	CREATE INDEX t_second ON t USING plwah (b);
	CREATE INDEX t_third ON t USING plwah (id);
	SELECT add_rows(9001, 9800);
	DELETE FROM t WHERE id % 2 = 0});
like(
	sql_error($node, 'SET min_parallel_index_scan_size = 0; VACUUM (PARALLEL 2, VERBOSE) t'),
	qr/launched [12] parallel vacuum workers? for index vacuuming/,
	'VACUUM runs in parallel');
for my $index (qw(t_index t_second t_third))
{
	is(stat_of($node, "rows - dead_rows, pending_rows, plwah_verify('$index', true)", $index),
		'4000|0|', "parallel VACUUM cleans $index");
}

is( sql($node, q{
		SELECT make_table(3000, 'own', 'TEMP'), add_rows(3001, 30000, 'own');
		DELETE FROM own WHERE id % 3 <> 0;
		VACUUM own;
		SELECT add_rows(1, 5000, 'own'), plwah_compact('own_index');
		SELECT check_index('own'), indexed_rows('own')}),
	'15000|15000',
	'a temporary table');
is( sql($node, q{
		CREATE TEMP TABLE own (id int, a int, b text) ON COMMIT DELETE ROWS;
		CREATE INDEX own_index ON own USING plwah (a, b) WITH (pending_limit = 64);
		BEGIN; SELECT add_rows(1, 20000, 'own'), check_index('own'); COMMIT;
		BEGIN; SELECT add_rows(1, 4000, 'own'); SELECT check_index('own'); COMMIT}),
	4000,
	'a temporary table that each commit empties');

my $other = $node->background_psql('postgres');
my $index = $other->query_safe(
	"SELECT 'own_index'::text::regclass::oid FROM make_table(10, 'own', 'TEMP')");
like(sql_error($node, "SELECT $_($index)"), qr/0A000: cannot access temporary indexes of other/,
	"$_ refuses another session's index")
  for qw(plwah_stats plwah_segments plwah_flush plwah_compact plwah_verify);
$other->quit;

done_testing();
