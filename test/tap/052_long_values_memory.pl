# Memory is counted in bytes: a query keeps to its budget although single values are large, planning
# keeps to that of B-trees although a query has thousands of ORs, and running out of it is an error.
use strict;
use warnings FATAL => 'all';
use PeakMemory;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'the system does not tell the peak memory of a process' unless tells_peak_memory;

my $node = PostgreSQL::Test::Cluster->new('long_values_memory');
$node->init;
$node->append_conf('postgresql.conf', q{
    autovacuum = off
    jit = off
    max_parallel_workers_per_gather = 0
    enable_seqscan = off
    enable_bitmapscan = off
});
$node->start;

# The long values come last, after batches that gave no warning. Each is 60 kB, and so short when
# compressed that the index holds it. `dense` does not compress, and its table is dear to read.
$node->safe_psql('postgres', q{
    CREATE EXTENSION plwah;
    CREATE UNLOGGED TABLE t AS
    SELECT n, n % 10 AS a, CASE WHEN n > 3000 THEN n || repeat('abcdefgh', 7500) ELSE 'short' END AS body
    FROM generate_series(1, 4100) n;
    CREATE INDEX ON t USING plwah (n, a, body);
    CREATE UNLOGGED TABLE d AS SELECT n % 10 AS a, n::text AS word FROM generate_series(1, 20) n;
    CREATE UNLOGGED TABLE dense (n int, body text) WITH (fillfactor = 10);
    ALTER TABLE dense ALTER body SET STORAGE PLAIN;
    INSERT INTO dense
    SELECT n, (SELECT string_agg(md5(n || ' ' || i), '') FROM generate_series(1, 120) i)
    FROM generate_series(1, 8000) n;
    CREATE INDEX ON dense USING plwah (n) INCLUDE (body);
    VACUUM ANALYZE;
});

sub stays_within {
    my ($limit_mb, $plan, $query) = @_;
    my $answer = $node->safe_psql('postgres',
        "SET enable_seqscan = on; SET plwah.enable_scan = off; SET plwah.enable_aggregate = off; $query");
    my $settings = $plan eq 'Index Only' ? 'SET plwah.enable_aggregate = off' : 'SET plwah.enable_scan = off';
    my ($growth_kb, $output) = peak_growth($node, "$settings; EXPLAIN $query", $query);
    like($output, qr/\Q$plan\E.*^\Q$answer\E$/ms, "$plan is right for $query");
    cmp_ok($growth_kb, '<=', $limit_mb * 1024, 'and stays within its memory');
}

# A batch of these values is 60 MB.
stays_within(16, 'PlwahAggregate', $_) for
    q{SELECT count(*) FROM t WHERE body LIKE '%77a%'},
    q{SELECT count(*) FROM t WHERE strpos(body, a::text) = 4},
    q{SELECT count(DISTINCT body) FROM t},
    q{SELECT count(DISTINCT body || a), count(*) FILTER (WHERE (body || 'x') IS NOT NULL) FROM t},
    q{SELECT length(max(coalesce(body, ''))), length(min(body || a)) FROM t},
    q{SELECT count(*), sum(c) FROM (SELECT count(*) FROM t GROUP BY body || 'x') g (c)},
    q{SELECT count(*), sum(length(m)) FROM (SELECT max(repeat('x', 60000 + a)) FROM t WHERE n > 3000 GROUP BY n) g (m)},
    q{SELECT count(word), sum(n) FROM t LEFT JOIN d ON body || t.a = word};
stays_within(16, 'Join Type',
    q{SELECT count(*), max(word), sum(n), length(min(body || word)) FROM t JOIN d USING (a) WHERE body NOT LIKE '%' || word || 'a%'});
stays_within(12, 'Index Only', 'SELECT sum(length(body)) FROM dense WHERE n > 0');

my $pairs = join ', ', map { '(' . $_ % 10 . ", $_)" } 1 .. 2000;
for my $test ("(a, n) NOT IN ($pairs)", "(a, n) IN ($pairs)") {
    my ($growth_kb, $output) = peak_growth($node, 'RESET enable_bitmapscan; EXPLAIN SELECT FROM t',
        "SET enable_bitmapscan = on; SELECT count(*) FROM t WHERE $test");
    like($output, $test =~ /NOT/ ? qr/^2100$/m : qr/^2000$/m, '2,000 pairs select the right rows');
    cmp_ok($growth_kb, '<=', 40 * 1024, 'and are planned in little memory');
}

# The session lowers the limit on its own address space, and then fills that with a join's side.
my ($status, $output, $errors) = $node->psql('postgres', q{
    SET work_mem = '2GB';
    SELECT format('prlimit --pid=%s --as=%s', pg_backend_pid(),
                  (substring(pg_read_file('/proc/self/status') FROM 'VmSize:\s*(\d+)')::bigint + 60000) * 1024) AS command \gset
    COPY (SELECT WHERE false) TO PROGRAM :'command';
    \set query 'SELECT count(*) FROM t JOIN (SELECT generate_series(1, (SELECT 20000000)) AS n) side USING (n)'
    EXPLAIN :query;
    :query;
    SELECT 'alive';
}, on_error_stop => 0);
like($errors, qr/ERROR:  out of memory/, 'a side that exhausts memory is an error');
like($output, qr/PlwahAggregate.*alive/s, 'which the session survives');

done_testing();
