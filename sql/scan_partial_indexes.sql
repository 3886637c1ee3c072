-- A partial index answers only a query that implies its predicate, and an invalid one none.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t AS
SELECT n % 10 AS a, n % 7 AS b, n % 100 AS score FROM generate_series(1, 2000) n;
CREATE INDEX t_index ON t USING plwah (a, b) WHERE score >= 50;
VACUUM ANALYZE t;

SELECT each_of('SELECT b, count(*) FROM t WHERE %s GROUP BY b',
    'score >= 50', 'score >= 50 AND a <> 1', 'score >= 60 AND a <> 1', 'score >= 40 AND a <> 1',
    'score >= 50 OR a = 1', 'a <> 1', 'true') AS queries \gset
SELECT by_scan(VARIADIC :'queries');
SELECT by_aggregate(VARIADIC :'queries');
SELECT by_aggregate('SELECT count(*) FILTER (WHERE score >= 50) FROM t');

SET enable_seqscan = off;
SET enable_bitmapscan = off;
PREPARE from_score(int) AS SELECT count(*) FROM t WHERE score >= $1 AND a <> 1;
SET plan_cache_mode = force_custom_plan;
SELECT nodes_of('EXECUTE from_score(50)'), nodes_of('EXECUTE from_score(0)');
SET plan_cache_mode = force_generic_plan;
SELECT nodes_of('EXECUTE from_score(50)');
EXECUTE from_score(50);
EXECUTE from_score(0);

-- Of several indexes, one that has all the columns; a cached plan does not outlive it.
CREATE INDEX t_a ON t USING plwah (a);
CREATE INDEX t_all ON t USING plwah (score, a);
SELECT nodes_of('EXECUTE from_score(0)');
EXECUTE from_score(0);
DROP INDEX t_all;
SELECT nodes_of('EXECUTE from_score(0)');
EXECUTE from_score(0);

CREATE UNLOGGED TABLE failed AS SELECT n % 10 AS a FROM generate_series(1, 100) n;
CREATE INDEX CONCURRENTLY ON failed USING plwah (a, (1 / a));
SELECT by_scan('SELECT * FROM failed WHERE a = 1');
SELECT by_aggregate('SELECT count(*) FROM failed WHERE a = 1');
