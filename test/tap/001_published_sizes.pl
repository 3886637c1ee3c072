# The whole index on 10M rows of 100,000 values is no larger than the bitmaps alone in Table 1 of
# Deliege and Pedersen (EDBT 2010), read as MiB.
use strict;
use warnings FATAL => 'all';
use PostgreSQL::Test::Cluster;
use Test::More;

my $rows = 10_000_000;
my $values = 100_000;

# By clustering factor, the mean length of a run of one value; 1 is the uniform distribution.
my %limits = (
    1 => { plwah32 => 43, plwah64 => 86 },
    2 => { plwah32 => 36, plwah64 => 48 },
    3 => { plwah32 => 28, plwah64 => 37 },
    4 => { plwah32 => 24, plwah64 => 31 });

my $node = PostgreSQL::Test::Cluster->new('sizes');
$node->init;
$node->append_conf('postgresql.conf', "autovacuum = off\nmaintenance_work_mem = 256MB\njit = off");
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION plwah');

for my $factor (sort keys %limits) {
    # The paper's Markov process leaves its value with probability 1 / factor at each row, which
    # makes the lengths of runs geometric. One run in 100,000 draws the value of the one before.
    my $length = $factor == 1 ? 1 : "1 + floor(ln(1 - random()) / ln(1 - 1 / ${factor}::float8))";
    my $shape = $node->safe_psql('postgres', qq{
        SELECT FROM setseed(0.$factor);
        CREATE UNLOGGED TABLE t AS
        SELECT a FROM (
            SELECT a, generate_series(1, length) FROM (
                SELECT floor(random() * $values)::int AS a, ($length)::int AS length
                FROM (SELECT generate_series(1, $rows)) draws OFFSET 0) runs) cells
        LIMIT $rows;
        SELECT round(count(*) / count(*) FILTER (WHERE changed)::numeric, 1)
        FROM (SELECT a <> lag(a) OVER () AS changed FROM t LIMIT 200000) sample;
    });
    is($shape, "$factor.0", "runs have a mean length of $factor");

    for my $codec (sort keys %{ $limits{$factor} }) {
        my ($bytes, $contents) = split /\n/, $node->safe_psql('postgres', qq{
            CREATE INDEX t_index ON t USING plwah (a) WITH (codec = $codec, row_values = off);
            SELECT pg_table_size('t_index');
            SELECT rows, column_keys FROM plwah_stats('t_index');
            DROP INDEX t_index;
        });
        my $limit = $limits{$factor}{$codec};
        my $name = sprintf '%s, clustering factor %d: %.2f MiB', $codec, $factor, $bytes / 2**20;
        is($contents, "$rows|{$values}", "$codec holds every row and value");
        cmp_ok($bytes, '<=', $limit * 2**20, $name);
        diag("$name, at most $limit");
    }
    $node->safe_psql('postgres', 'DROP TABLE t');
}

done_testing();
