# A snapshot from before ATTACH PARTITION sees rows outside the partition's bounds, so the bounds do
# not settle a condition on the key.

setup
{
    CREATE TABLE log (day int, level int) PARTITION BY RANGE (day);
    CREATE TABLE staged AS SELECT n % 20 AS day, n % 3 AS level FROM generate_series(1, 2000) n;
    CREATE INDEX ON staged USING plwah (level);
}

teardown { DROP TABLE log; }

session reader
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; }
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS taken; }
step count { SELECT count(*) FROM log WHERE day < 10; }
step plan { EXPLAIN (COSTS OFF) SELECT count(*) FROM log WHERE day < 10; }
teardown { COMMIT; }

session writer
step index_key { CREATE INDEX ON staged USING plwah (day); }
step attach
{
    DELETE FROM staged WHERE day >= 10;
    ALTER TABLE log ATTACH PARTITION staged FOR VALUES FROM (0) TO (10);
}

permutation snapshot attach count
permutation index_key snapshot attach plan count
