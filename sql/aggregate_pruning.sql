-- PlwahAggregate prunes partitions at run time, as Append does.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE parts (k int, a int) PARTITION BY LIST (k);
SELECT format('CREATE UNLOGGED TABLE parts_%s PARTITION OF parts FOR VALUES IN (%1$s)', k)
FROM generate_series(0, 3) k \gexec
CREATE TABLE rest PARTITION OF parts DEFAULT PARTITION BY RANGE (a);
CREATE UNLOGGED TABLE rest_low PARTITION OF rest FOR VALUES FROM (0) TO (5);
CREATE UNLOGGED TABLE rest_high (a int, k int);
ALTER TABLE rest ATTACH PARTITION rest_high FOR VALUES FROM (5) TO (20);
INSERT INTO parts SELECT nullif(n % 7, 6), n % 17 FROM generate_series(1, 21000) n;
CREATE INDEX ON parts USING plwah (k, a);
VACUUM ANALYZE parts;

-- The partitions removed at the start, those pruned by each scan, and those that were searched.
CREATE FUNCTION pruning(query text) RETURNS text LANGUAGE sql AS $$
    SELECT format('removed %s, pruned %s, searched %s', coalesce(node->>'Partitions Removed', '0'),
                  node->>'Partitions Pruned',
                  (node->'Segments Read')::int + (node->'Segments Pruned')::int)
    FROM plan_nodes(query) node WHERE node->>'Custom Plan Provider' = 'PlwahAggregate'
      AND node ? 'Segments Read'
$$;

SET test.k = 2;
SELECT as_planned(query), pruning(query) FROM unnest(ARRAY[
    $$SELECT count(*) FROM parts WHERE k = current_setting('test.k')::int$$,
    'SELECT a, count(*) FROM parts WHERE k = (SELECT 1) GROUP BY a',
    'SELECT g, (SELECT count(*) FROM parts WHERE k = g AND a = 3) FROM generate_series(0, 5) g',
    'SELECT g, (SELECT sum(a) FROM parts WHERE k = nullif(g, 1) OR k = g + 2) FROM generate_series(0, 1) g',
    $$SELECT g, (SELECT count(*) FROM parts WHERE k > current_setting('test.k')::int AND a = g)
      FROM generate_series(4, 5) g$$,
    'SELECT * FROM generate_series(0, 2) g, LATERAL (SELECT DISTINCT a FROM parts WHERE k = g) s',
    -- The second and third scans have no new value.
    'SELECT (SELECT count(*) + g FROM parts WHERE k = (SELECT 3)) FROM generate_series(1, 3) g'
]) query;

SET plan_cache_mode = force_generic_plan;
PREPARE one(int, int) AS SELECT count(*), max(a) FROM parts WHERE k = $1 AND a < $2;
SELECT pruning(format('EXECUTE one(%s)', arguments))
FROM unnest(ARRAY['1, 9', '5, 9', '5, 2', 'NULL, 9']) arguments;
EXECUTE one(1, 9);
EXECUTE one(5, 9);
EXECUTE one(5, 2);
EXECUTE one(NULL, 9);
EXPLAIN (COSTS OFF) EXECUTE one(1, 9);

-- A removed partition's index is not even opened.
BEGIN;
EXECUTE one(1, 9);
SELECT relation::regclass FROM pg_locks JOIN pg_index ON indexrelid = relation
WHERE pid = pg_backend_pid() AND indrelid IN (SELECT relid FROM pg_partition_tree('parts'));
COMMIT;

SET enable_partition_pruning = off;
SELECT by_aggregate(query), pruning(query)
FROM format('SELECT count(*) FROM parts WHERE k = (SELECT 1)') query;
RESET enable_partition_pruning;

CALL favour_parallel_plans();
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET plwah.enable_scan = off;
SELECT as_planned(query), pruning(query) ~ wanted FROM (VALUES
    ($$SELECT k, sum(a) FROM parts WHERE k >= current_setting('test.k')::int AND a > 1 GROUP BY k$$,
     'removed 2, pruned 0'),
    ('SELECT k, sum(a) FROM parts WHERE k >= (SELECT 3) AND a > 1 GROUP BY k',
     'removed 0, pruned [369]'),
    ($$SELECT k, sum(a) FROM parts WHERE k = current_setting('test.none', true)::int AND a > 1
       OR k = (SELECT 1) GROUP BY k$$, 'pruned [1-9]')) cases (query, wanted);
