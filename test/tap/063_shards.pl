# The recipe of docs/operations.md: a partitioned table whose partitions are on two other servers.
use strict;
use warnings;

use Plwah;
use Test::More;

# Each shard logs the plans that it runs.
my @shards = map {
	start_primary("shard_$_", "shared_preload_libraries = 'auto_explain'",
		'auto_explain.log_min_duration = 0')
} 0, 1;
my $coordinator = start_primary('coordinator',
	'enable_partitionwise_aggregate = on', 'max_parallel_workers_per_gather = 0');

my $columns = '(id bigint, shop int, day int, price int, note text)';
sql($coordinator,
	"CREATE EXTENSION postgres_fdw;
	 CREATE TABLE sales $columns PARTITION BY HASH (shop);
	 CREATE TABLE single AS
	 SELECT n::bigint AS id, n % 20 AS shop, nullif(n % 31, 30) AS day, n % 1009 AS price,
	        md5(n::text) AS note
	 FROM generate_series(1, 100000) n");
for my $n (0, 1)
{
	my ($host, $port) = ($shards[$n]->host, $shards[$n]->port);
	sql($shards[$n], "CREATE TABLE sales $columns; CREATE INDEX ON sales USING plwah (shop, day, price)");
	sql($coordinator,
		"CREATE SERVER shard_$n FOREIGN DATA WRAPPER postgres_fdw
		 OPTIONS (host '$host', port '$port', dbname 'postgres', async_capable 'true', batch_size '1000');
		 CREATE USER MAPPING FOR CURRENT_USER SERVER shard_$n;
		 CREATE FOREIGN TABLE sales_$n PARTITION OF sales FOR VALUES WITH (MODULUS 2, REMAINDER $n)
		 SERVER shard_$n OPTIONS (table_name 'sales')");
}
sql($coordinator, 'INSERT INTO sales TABLE single');
sql($_, 'VACUUM ANALYZE sales') for @shards;
sql($coordinator, 'ANALYZE sales');

# Checks the answer, the text that went to each shard, and the node that each shard ran.
sub is_pushed_down
{
	my ($name, $query, $remote, $node) = @_;
	my @offsets = map { -s $_->logfile } @shards;
	my $answer = $coordinator->safe_psql('postgres', $query);
	isnt($answer, '', "$name: there is an answer");
	is($answer, $coordinator->safe_psql('postgres', $query =~ s/\bsales\b/single/gr),
		"$name: it is a single table's");
	for my $n (0, 1)
	{
		my $log = PostgreSQL::Test::Utils::slurp_file($shards[$n]->logfile, $offsets[$n]);
		like($log, $remote, "$name: shard $n is asked to do the work");
		like($log, $node, "$name: shard $n uses plwah");
	}
}

my $index_scan = qr/PlwahScan|Bitmap Index Scan on sales_shop_day_price_idx/;
is_pushed_down('a filter',
	'SELECT id, note FROM sales WHERE day IN (3, 4) AND price < 20 ORDER BY id',
	qr/SELECT id, note FROM public.sales WHERE .*price < 20/, $index_scan);
is_pushed_down('a count by the shard key',
	'SELECT shop, count(*) FROM sales WHERE price < 500 GROUP BY shop ORDER BY shop',
	qr/SELECT shop, count\(\*\) FROM public.sales WHERE .* GROUP BY/, qr/PlwahAggregate/);

# postgres_fdw sends no partial aggregates, so other counts are added up from counts by shop.
is_pushed_down('a count by another column',
	'SELECT day, sum(n) FROM (SELECT shop, day, count(*) AS n FROM sales WHERE price < 500
	 GROUP BY shop, day) by_shop GROUP BY day ORDER BY day',
	qr/SELECT shop, day, count\(\*\) FROM public.sales WHERE .* GROUP BY/, qr/PlwahAggregate/);
my $total = 'SELECT sum(n) FROM (SELECT count(*) AS n FROM sales WHERE day IS NULL GROUP BY shop) s';
is_pushed_down('a total', $total, qr/SELECT count\(\*\), shop FROM public.sales/, qr/PlwahAggregate/);
is_pushed_down('a plain count', 'SELECT count(*) FROM sales WHERE day = 3 AND price < 20',
	qr/SELECT NULL FROM public.sales WHERE .*price < 20/, $index_scan);

my $session = $coordinator->background_psql('postgres', on_error_stop => 0);
my $expected = $session->query_safe($total);
$shards[1]->stop('immediate');
is($session->query("$total;\n\\echo :SQLSTATE"), '08001',
	'a stopped shard is an error in a session that was connected to it');
$session->quit;
like(sql_error($coordinator, $total), qr/08001: could not connect to server "shard_1"/,
	'and in a new session');
my $shop = sql($shards[0], 'SELECT min(shop) FROM sales');
is(sql($coordinator, "SELECT count(*) FROM sales WHERE shop = $shop"),
	5000, 'a query that needs only the other shard is answered');
$shards[1]->start;
is(sql($coordinator, $total), $expected, 'the count is whole when the shard is back');

done_testing();
