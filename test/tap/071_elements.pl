# Columns of elements: the cap on a segment's elements, which is low in this build; parallel builds;
# memory; rows that take many pages of the pending list, through a crash and on a standby; damage.
use strict;
use warnings;

use IndexFile;
use PeakMemory;
use Plwah;
use Test::More;

my $cap = 2**17;
my $columns = '(a, tags plwah_array_ops)';
my $node = start_primary('main', "statement_timeout = '60s'");
srand($ENV{DAMAGE_SEED} // 1);

sql($node, q{
	CREATE FUNCTION tags(n int, count int) RETURNS int[]
	RETURN ARRAY(SELECT (n + step) * step % 5000 FROM generate_series(1, count) step);

	-- Verifies the index, and returns the number of elements if it gives a sequential scan's facet.
	CREATE FUNCTION check_facet(tbl text DEFAULT 't') RETURNS numeric LANGUAGE plpgsql
	SET enable_seqscan = off SET enable_bitmapscan = off SET plwah.enable_scan = off
	SET plwah.enable_aggregate = on AS $$
	DECLARE
		query text := format('SELECT sum(n) AS elements, sum(hashint8(tag * n)) AS hash
		                      FROM (SELECT tag, count(*) FROM %I, unnest(tags) tag
		                            WHERE a = 1 OR NOT tags @> ''{7}'' GROUP BY 1) facet (tag, n)', tbl);
		plan text;
		actual record;
		expected record;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		ASSERT plan LIKE '%PlwahAggregate%', 'wrong plan';
		EXECUTE query INTO actual;
		PERFORM plwah_verify(tbl || '_index', heap => true);
		SET LOCAL plwah.enable_aggregate = off;
		EXECUTE query INTO expected;
		ASSERT actual = expected, 'wrong answer';
		RETURN actual.elements;
	END $$;

	CREATE TABLE t AS SELECT n AS id, n % 10 AS a, tags(n, 20) FROM generate_series(1, 20000) n});

sub facet_is_right
{
	my ($server, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return cmp_ok(sql($server, 'SELECT check_facet()'), '>', 0, $name);
}

# A segment ends with a heap page, whose rows may take it a little over the cap.
sub segments_are_capped
{
	my ($name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	cmp_ok(sql($node, "SELECT max(rows) * 20 FROM plwah_segments('t_index')"),
		'<=', 1.05 * $cap, "$name keeps to the cap");
	facet_is_right($node, "and is right");
}

for my $workers (0, 2)
{
	for my $memory ('1MB', '256MB')
	{
		sql($node, qq{
			DROP INDEX IF EXISTS t_index;
			ALTER TABLE t SET (parallel_workers = $workers);
			SET maintenance_work_mem = '$memory';
			CREATE INDEX t_index ON t USING plwah $columns WITH (pending_limit = 64)});
		segments_are_capped("a build with $workers workers in $memory");
	}
}
sql($node, q{
	INSERT INTO t SELECT n, n % 10, tags(n, 20) FROM generate_series(20001, 30000) n;
	DELETE FROM t WHERE id % 3 = 0;
	VACUUM t;
	SELECT plwah_compact('t_index')});
segments_are_capped('merging');

SKIP:
{
	skip 'the system does not tell the peak memory of a process', 1 unless tells_peak_memory;
	sql($node, q{
		CREATE TABLE wide AS
		SELECT n AS a, ARRAY(SELECT generate_series(n * 1000, n * 1000 + (ARRAY[15000, 99999])[n % 2 + 1])) AS tags
		FROM generate_series(1, 40) n});
	for my $statement (
		"CREATE INDEX wide_index ON wide USING plwah $columns",
		'INSERT INTO wide TABLE wide',
		"SELECT plwah_compact('wide_index')",
		"SELECT a, count(*) FROM wide, unnest(tags) WHERE tags && '{20000}' GROUP BY a",
		'SELECT max(tag) FROM wide, unnest(tags) tag WHERE a > 35')
	{
		my ($growth_kb) = peak_growth($node, q{
			SET maintenance_work_mem = '4MB'; SET work_mem = '4MB'; SET enable_seqscan = off;
			SET max_parallel_workers_per_gather = 0; SET max_parallel_maintenance_workers = 0},
			$statement);
		# The allowance is for one row, which is held as an array, as datums and as a list at once.
		cmp_ok($growth_kb, '<=', (4 + 8) * 1024, "rows of 100,000 elements keep to the memory: $statement");
	}
}

my $standby = start_standby('standby', $node);
my $long_rows = 'INSERT INTO t SELECT n, 1, tags(n, 10000) FROM generate_series(1, 3) n';
sql($node, "ALTER INDEX t_index SET (pending_limit = 512); $long_rows");
cmp_ok(stat_of($node, 'pending_pages'), '>', 27, 'long rows are pending');
crash_at($node, 'pending-page-linked', $long_rows, 4);
facet_is_right($node, 'a crash within one leaves the index right');
sql($node, $long_rows);
catch_up($standby, $node);
facet_is_right($standby, 'on the standby too');
sql($node, 'DELETE FROM t WHERE id = 2; VACUUM t');
facet_is_right($node, 'and after VACUUM');
$standby->stop;

my @tables = map { "d$_" } 1 .. $ENV{DAMAGE_CASES} // 30;
sql($node, join '', map { qq{
	CREATE TABLE $_ AS SELECT n % 3 AS a, tags(n % 40, n % 5) FROM generate_series(1, 600) n;
	CREATE INDEX ${_}_index ON $_ USING plwah $columns;
	INSERT INTO $_ TABLE $_ LIMIT 100;} } @tables);
my @paths = map { sql($node, "SELECT pg_relation_filepath('${_}_index')") } @tables;
$node->stop;
IndexFile->new($node->data_dir . "/$_")->scribble for @paths;
$node->start;

# A damaged page count can make the index look too dear to use.
my $errors = sql_error($node, "\\set ON_ERROR_STOP off\n" . join '', map { qq{
	SELECT check_facet('$_');
	SELECT plwah_compact('${_}_index');} } @tables);
like($errors, qr/XX002/, 'damage is noticed');
unlike($errors, qr/ERROR:  (?!XX002|P0004: wrong plan)|server was lost/, 'and gives no other error');

done_testing();
