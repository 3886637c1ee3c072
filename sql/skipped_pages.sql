-- A selective operand of an AND leaves most pages of a long bitmap unread.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

-- Both rare keys have 100 rows: those of 1 lie together, and those of 2 everywhere.
CREATE TABLE t AS
SELECT CASE WHEN n BETWEEN 200001 AND 200100 THEN 1 WHEN n % 5000 = 0 THEN 2 END AS rare,
       hashint4(n) & 3 AS common
FROM generate_series(1, 500000) n;
CREATE INDEX t_index ON t USING plwah (rare, common) WITH (row_values = off);
VACUUM ANALYZE t;

CREATE FUNCTION index_buffers(condition text) RETURNS int LANGUAGE plpgsql
    SET enable_seqscan = off SET plwah.enable_scan = off SET plwah.enable_aggregate = off
    SET random_page_cost = 0 SET seq_page_cost = 0 SET cpu_tuple_cost = 100
    SET max_parallel_workers_per_gather = 0
AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) SELECT * FROM t WHERE ' || condition
        INTO plan;
    plan := jsonb_path_query_first(plan, 'strict $.** ? (@."Index Name" == "t_index")');
    RETURN (plan->>'Shared Hit Blocks')::int + (plan->>'Shared Read Blocks')::int;
END $$;

-- What the second operand adds: its key's leaf, and the pages of its bitmap that are needed. The
-- first use of an index may read catalogs.
SELECT index_buffers('rare = 1 AND common = 2') > 0 AS warm;
CREATE VIEW added AS
SELECT rare, rows, verdict, index_buffers(condition) - index_buffers('rare = ' || rare) AS buffers
FROM generate_series(1, 2) rare, compare('t', format('rare = %s AND common = 2', rare));
TABLE added;

ALTER INDEX t_index SET (codec = bsp);
REINDEX INDEX t_index;
SELECT index_buffers('rare = 1 AND common = 2') > 0 AS warm;
TABLE added;
