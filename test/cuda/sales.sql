\set sales_echo :ECHO \set ECHO none
-- The table of the tests in sql/.
\i :root/../oracle.sql

CREATE TABLE sales WITH (autovacuum_enabled = off) AS
SELECT n AS id, hashint4(n) & 3 AS a, nullif(hashint4(-n) & 31, 0) AS b, hashint4(n * 3) & 1023 AS c,
       n / 1000 AS d
FROM generate_series(1, 30000) n;
CREATE INDEX sales_index ON sales USING plwah (id, a, b, c, d);
VACUUM ANALYZE sales;

-- Compares a query with a sequential scan, and says where EXPLAIN ANALYZE has its bitmaps combined.
CREATE FUNCTION ran(query text, OUT correct boolean, OUT node text, OUT places text) LANGUAGE sql AS $$
    SELECT fault IS NULL,
           concat_ws(' ', CASE WHEN node->'Parallel Aware' = 'true' THEN 'Parallel' END,
                     node->>'Custom Plan Provider'),
           (SELECT string_agg(substring(key, 'Evaluations on (.*)'), ', ')
            FROM jsonb_object_keys(node) key)
    FROM trial(query), plan_nodes(plan) node WHERE node ? 'Segments Read'
$$;

SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET max_parallel_workers_per_gather = 0;
SET plwah.gpu = on;
\set ECHO :sales_echo
