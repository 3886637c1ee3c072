# Another extension keeps some of a table's rows outside its heap, and removes rows without firing
# triggers. Whichever library is loaded first, no row is missed.
use strict;
use warnings FATAL => 'all';

use Cwd qw(abs_path);
use Plwah;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

system_or_bail('make', '--silent', '-C', 'archive');
my $archive = abs_path('archive') . '/archive';

my $node = PostgreSQL::Test::Cluster->new('archive');
$node->init;
$node->append_conf('postgresql.conf', "autovacuum = off\nmax_parallel_workers_per_gather = 0");
$node->start;
sql($node,
	qq{CREATE EXTENSION plwah;
	   CREATE FUNCTION archive_rows(regclass) RETURNS void AS '$archive' LANGUAGE C;
	   CREATE TABLE original AS
	   SELECT n AS id, n % 97 AS a, n % 13 AS b, repeat('x', 100) AS note FROM generate_series(1, 40000) n;
	   CREATE TABLE side AS SELECT n AS a, n % 2 AS odd FROM generate_series(1, 3) n;
	   ANALYZE});

# The archive belongs to `$owner`, which is whole or its member part. All rows start in the heaps.
sub make_tables
{
	my ($owner) = @_;
	sql($node,
		qq{SET client_min_messages = warning;
		   DROP TABLE IF EXISTS whole, part, rest, whole_archive, part_archive;
		   CREATE TABLE whole (LIKE original); CREATE TABLE ${owner}_archive (LIKE original);
		   CREATE TABLE part () INHERITS (whole); CREATE TABLE rest () INHERITS (whole);
		   INSERT INTO whole SELECT * FROM original WHERE id <= 1000;
		   INSERT INTO part SELECT * FROM original WHERE id BETWEEN 1001 AND 30000;
		   INSERT INTO rest SELECT * FROM original WHERE id > 30000;}
		  . join('', map { "CREATE INDEX ON $_ USING plwah (a, b, id);" } qw(whole part rest))
		  . 'VACUUM ANALYZE whole, part, rest');
}

my %rows_of = (
	whole => 'original',
	part => '(SELECT * FROM original WHERE id BETWEEN 1001 AND 30000)');
my @queries = (
	[ 'PlwahAggregate', 'SELECT count(*) FROM %s t WHERE a < 50 AND b = 3' ],
	[ 'PlwahAggregate', 'SELECT b, sum(a) FROM %s t GROUP BY b ORDER BY b' ],
	[ 'PlwahAggregate', 'SELECT odd, count(*) FROM %s t JOIN side USING (a) GROUP BY 1 ORDER BY 1' ],
	[ 'PlwahScan', 'SELECT id FROM %s t WHERE a = 50 AND b = 3 ORDER BY id + 0' ],
	[ 'PlwahScan', 'SELECT id, note FROM %s t WHERE b = 3 ORDER BY a, id LIMIT 5' ],
	[ 'PlwahScan', 'SELECT id, odd FROM %s t JOIN side USING (a) WHERE b = 3 ORDER BY id + 0' ]);

for my $libraries ([ $archive, 'plwah' ], [ 'plwah', $archive ])
{
	my $order = join ', then ', map { s{.*/}{}r } @$libraries;
	my $load = join '', map { "LOAD '$_';" } @$libraries;
	for my $owner (qw(whole part))
	{
		make_tables($owner);
		my $session = $node->background_psql('postgres');
		$session->query_safe($load);
		my @checks;
		for my $table ($owner eq 'part' ? qw(whole part) : 'whole')
		{
			for (@queries)
			{
				my ($plan_node, $pattern) = @$_;
				my ($name, $query) = ('q' . @checks, sprintf $pattern, $table);
				like($session->query_safe("PREPARE $name AS $query; EXPLAIN EXECUTE $name"),
					qr/$plan_node/, "$order: $plan_node while nothing is archived: $query");
				push @checks, [ $name, $query, sprintf $pattern, $rows_of{$table} ];
			}
		}
		sql($node, "SELECT archive_rows('$owner'); VACUUM ANALYZE whole, part");
		for (@checks)
		{
			my ($name, $query, $oracle) = @$_;
			like($session->query_safe("EXPLAIN EXECUTE $name"), qr/Archive/, "rows of $owner are archived: $query");
			is($session->query_safe("EXECUTE $name"), $node->safe_psql('postgres', $oracle), '... and are found');
		}
		$session->quit;
	}

	for my $change ('DELETE FROM part', "UPDATE part SET note = 'new'")
	{
		my $condition = 'WHERE (a = 50 OR a = 51) AND b = 3 AND NOT a = 51';
		my $statement = "$change $condition RETURNING id";
		sql($node, "SELECT archive_rows('part'); VACUUM ANALYZE part");
		like($node->safe_psql('postgres', "EXPLAIN $statement"),
			qr/PlwahScan/, 'PlwahScan serves a change to an ordinary table');
		is( join(' ', sort split /\n/, $node->safe_psql('postgres', "$load BEGIN; $statement; ROLLBACK")),
			sql($node, "SELECT string_agg(id::text, ' ' ORDER BY id::text COLLATE \"C\") FROM $rows_of{part} t $condition"),
			"$order: $change reaches the archived rows");
	}
}

# Such tables are known by TimescaleDB's catalog. Here they are listed only after they were tracked.
make_tables('part');
my $tracking = "SELECT string_agg(DISTINCT coalesce(reason, 'in force'), ', ') FROM plwah_tracking('%s')";
sql($node,
	q{CREATE SCHEMA _timescaledb_catalog;
	  CREATE TABLE _timescaledb_catalog.hypertable (id int, schema_name name, table_name name);
	  INSERT INTO _timescaledb_catalog.hypertable VALUES (1, 'elsewhere', 'whole'), (2, 'public', 'side');
	  SELECT plwah_track('whole');
	  DELETE FROM whole WHERE id % 5 = 0});
is(sql($node, sprintf $tracking, 'whole'), 'in force', 'other tables can be tracked beside hypertables');
sql($node,
	"INSERT INTO _timescaledb_catalog.hypertable VALUES (3, 'public', 'whole'); SELECT archive_rows('part')");
like(sql($node, sprintf $tracking, 'whole'), qr/^TimescaleDB removes[^,]*$/, 'a trigger on one is not trusted');
my $count = 'SELECT count(%s) FROM part WHERE a < 50';
my $in_heap = sql($node, sprintf $count, 'ctid');
like($node->safe_psql('postgres', sprintf("SET enable_seqscan = off; $count; EXPLAIN $count", '*', '*')),
	qr/^$in_heap\n.*PlwahAggregate/, 'so a count leaves out the rows that went without it');
is(sql_error($node, "SELECT plwah_verify('part_a_b_id_idx', heap => true); VACUUM part"),
	'', 'and the index passes its checks');
like(sql_error($node, "SELECT plwah_track('$_')"),
	qr/0A000: cannot track changes to table "$_"/, "plwah_track refuses $_")
  for qw(whole part side);
is(sql_error($node, "SELECT plwah_untrack('whole')"), '', 'plwah_untrack removes the trigger');

done_testing();
