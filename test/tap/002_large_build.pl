# A unique column of 20M rows is indexed in 16MB, into full-size segments, although the table is
# large enough for a synchronized scan that would start in its middle.
use strict;
use warnings FATAL => 'all';
use PeakMemory;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $rows = 20_000_000;
my $segment_rows = 2**24;
my $memory_kb = 16 * 1024;

my $node = PostgreSQL::Test::Cluster->new('large_build');
$node->init;
$node->append_conf('postgresql.conf', qq{
    autovacuum = off
    jit = off
    shared_buffers = 16MB
    maintenance_work_mem = ${memory_kb}kB
    log_temp_files = 0
    max_parallel_workers_per_gather = 0
    plwah.enable_scan = off
    plwah.enable_aggregate = off
});
$node->start;

# Multiplying by an odd number permutes the residues of a power of two: unique, and in no order.
$node->safe_psql('postgres', qq{
    CREATE EXTENSION plwah;
    CREATE UNLOGGED TABLE t AS
    SELECT (generate_series(1, ${rows}::int8) * 20736089 % 33554432)::int a;
});

# An abandoned scan leaves its position for the next to start from.
$node->safe_psql('postgres', 'SELECT FROM t OFFSET 500000 LIMIT 1');
isnt($node->safe_psql('postgres', 'SELECT ctid FROM t LIMIT 1'),
    '(0,1)', 'a synchronized scan starts in mid-table');

my $build = 'CREATE INDEX t_index ON t USING plwah (a)';
SKIP: {
    unless (tells_peak_memory) {
        $node->safe_psql('postgres', $build);
        skip 'the system does not tell the peak memory of a process', 1;
    }
    my ($growth_kb) = peak_growth($node, "LOAD 'plwah'", $build);
    # The allowance is for the server's own caches, and for what the allocator holds back.
    cmp_ok($growth_kb, '<=', 1.25 * $memory_kb, 'the build stays within its memory');
}
like(slurp_file($node->logfile), qr/temporary file: .*size [1-9]/, 'it spills to temporary files');
is($node->safe_psql('postgres', 'SELECT count(*) FROM pg_ls_tmpdir()'), 0, 'and removes them');

my @segments = split /\n/, $node->safe_psql('postgres',
    q{SELECT rows FROM plwah_segments('t_index') ORDER BY first_heap_block});
is(scalar @segments, 2, 'there are two segments');
# A segment ends with a heap page, which has at most 291 rows.
ok($segments[0] <= $segment_rows && $segments[0] > $segment_rows - 291, 'the first is full');
is($node->safe_psql('postgres', q{SELECT rows, column_keys FROM plwah_stats('t_index')}),
    "$rows|{$rows}", 'every row has a key of its own');

my $query =
  'SELECT count(*), sum(a), sum(hashtid(ctid)) FROM t WHERE a BETWEEN 16770000 AND 16790000';
my %answers;
for my $plan ([ 'Bitmap Index Scan', 'enable_seqscan' ], [ 'Seq Scan', 'enable_bitmapscan' ]) {
    my ($name, $disabled) = @$plan;
    like($node->safe_psql('postgres', "SET $disabled = off; EXPLAIN $query"), qr/$name/, $name);
    $answers{$name} = $node->safe_psql('postgres', "SET $disabled = off; $query");
}
is($answers{'Bitmap Index Scan'}, $answers{'Seq Scan'}, 'a range over both segments is right');

done_testing();
