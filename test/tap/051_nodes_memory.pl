# PlwahAggregate keeps to work_mem however many groups there are, every scan does however long the
# pending list is, and neither node grows when it is run again and again.
use strict;
use warnings FATAL => 'all';
use PeakMemory;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'the system does not tell the peak memory of a process' unless tells_peak_memory;

my $rows = 200_000;
my $work_kb = 2048;

my $node = PostgreSQL::Test::Cluster->new('nodes_memory');
$node->init;
$node->append_conf('postgresql.conf', qq{
    autovacuum = off
    jit = off
    max_parallel_workers_per_gather = 0
    enable_seqscan = off
    enable_bitmapscan = off
    work_mem = ${work_kb}kB
});
$node->start;
$node->safe_psql('postgres', qq{
    CREATE EXTENSION plwah;
    CREATE UNLOGGED TABLE t AS
    SELECT n AS id, 'key ' || n AS word, n % 1000 AS a, n / 1000 AS b FROM generate_series(1, $rows) n;
    CREATE INDEX ON t USING plwah (id, word, a, b);
    CREATE UNLOGGED TABLE small AS SELECT n % 100 AS a, 'key ' || n % 7 AS b FROM generate_series(1, 300) n;
    CREATE INDEX ON small USING plwah (a, b);
    VACUUM ANALYZE;
    CREATE UNLOGGED TABLE unsealed (id int, a int);
    CREATE INDEX ON unsealed USING plwah (id, a) WITH (pending_limit = 65536);
    INSERT INTO unsealed SELECT n, n % 100 FROM generate_series(1, 3 * $rows) n;
    INSERT INTO small VALUES (1, 'key 1');
});

my %paths = (
    PlwahScan => [ '(PlwahScan)', 'SET plwah.enable_aggregate = off' ],
    PlwahAggregate => [ '(PlwahAggregate)', 'SET plwah.enable_scan = off' ],
    bitmap => [ 'Bitmap Index Scan',
        'SET plwah.enable_scan = off; SET plwah.enable_aggregate = off; '
          . 'SET enable_bitmapscan = on' ]);

# Runs the query on a new connection, and checks its plan, its answer and the growth of the process.
sub stays_within {
    my ($limit_kb, $name, $query, $answer) = @_;
    my ($node_name, $settings) = @{ $paths{$name} };
    my ($growth_kb, $output) = peak_growth($node, "$settings; EXPLAIN $query", $query);
    like($output, qr/\Q$node_name\E.*^\Q$answer\E$/ms, "$name is right for $query");
    cmp_ok($growth_kb, '<=', $limit_kb, 'and stays within its memory');
}

# The allowance is for the server's own caches, and for what the allocator holds back.
my $limit_kb = $work_kb + 1024;
my %groupings = (
    'count(*) FROM t GROUP BY word' => "$rows|$rows",
    'count(*) FROM t GROUP BY a, b' => "$rows|$rows",
    'max(a) - min(a) + 1 FROM t GROUP BY word' => "$rows|$rows",
    'count(DISTINCT word) FROM t' => "1|$rows");
for my $grouping (sort keys %groupings) {
    # A distinct count has a second sort. From version 17 on, the last block of each may be empty.
    stays_within($limit_kb + ($grouping =~ /DISTINCT/ ? $work_kb / 2 : 0), 'PlwahAggregate',
        "SELECT count(*), sum(n) FROM (SELECT $grouping) s(n)", $groupings{$grouping});
}
is($node->safe_psql('postgres', 'SELECT count(*) FROM pg_ls_tmpdir()'), 0, 'no file is left');

is($node->safe_psql('postgres', "SELECT pending_rows FROM plwah_stats('unsealed_id_a_idx')"),
    3 * $rows, 'the pending list is several times work_mem');
for my $name (sort keys %paths) {
    stays_within($limit_kb, $name, 'SELECT count(*), count(a) FROM unsealed WHERE a < 90',
        join '|', (2.7 * $rows) x 2);
}

# Every hundred values of n meet each row once.
for my $name ('PlwahScan', 'PlwahAggregate') {
    stays_within(1024, $name, q{
        SELECT count(*), sum((SELECT count(b) FROM small WHERE a = n % 100 AND b <> 'no ' || n))
        FROM (SELECT generate_series(1, 30000) n) numbers} =~ s/\s+/ /gr, '30000|' . 300 * 301);
}

my (undef, undef, $message) = $node->psql('postgres', q{
    SET plwah.enable_scan = off;
    SET statement_timeout = '200ms';
    SELECT count(DISTINCT word), count(DISTINCT id) FROM t GROUP BY CUBE (id, word, a, b), CUBE (a, b)});
like($message, qr/statement timeout/, 'a long aggregate can be cancelled');

done_testing();
