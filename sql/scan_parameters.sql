-- Both nodes take parameters, and give the right rows each time that they are run again.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t AS
SELECT n AS id, nullif(n % 10, 9) AS a, 'v' || n % 7 AS b, n % 3 = 0 AS flag
FROM generate_series(1, 2000) n;
CREATE INDEX ON t USING plwah (a, b, flag);
CREATE TEMP TABLE keys AS
SELECT k, 'v' || k AS word FROM unnest('{1, 1, 5, NULL, 77, 0}'::int[]) k;
VACUUM ANALYZE t, keys;
INSERT INTO t VALUES (2001, 1, 'v1', NULL), (2002, NULL, NULL, true);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET plan_cache_mode = force_generic_plan;

PREPARE rows(int, text[], bool) AS
SELECT count(*), sum(id) FROM t WHERE (a = $1 OR b <> ALL ($2)) AND ($3 IS NULL OR flag = $3);
PREPARE counts(int, text[], bool) AS
SELECT count(*), count(*) FILTER (WHERE flag = $3) FROM t WHERE a = $1 OR b <> ALL ($2)
HAVING count(*) > $1 OR $1 IS NULL;
SELECT nodes_of('EXECUTE rows(1, NULL, NULL)'), nodes_of('EXECUTE counts(1, NULL, NULL)');

-- Each pair of lines: the generic plans, then the same figures from the rows themselves.
CREATE FUNCTION both_ways(x int, words text[], wanted bool) RETURNS SETOF text
    LANGUAGE plpgsql AS $$
DECLARE
    arguments text := format('(%L, %L, %L)', x, words, wanted);
    rows record;
    counts record;
BEGIN
    EXECUTE 'EXECUTE rows' || arguments INTO rows;
    EXECUTE 'EXECUTE counts' || arguments INTO counts;
    RETURN NEXT concat(rows, counts);
    RETURN QUERY
    WITH all_rows AS MATERIALIZED (TABLE t)
    SELECT concat((count(*) FILTER (WHERE kept), sum(id) FILTER (WHERE kept)),
                  (count(*), count(*) FILTER (WHERE flag = wanted)))
    FROM all_rows, LATERAL (SELECT wanted IS NULL OR flag = wanted) test(kept)
    WHERE a = x OR b <> ALL (words);
END $$;
SELECT both_ways(1, '{v1, v2}', true);
SELECT both_ways(2, NULL, NULL);
SELECT both_ways(NULL, '{}', false);
SELECT both_ways(NULL, '{v1, NULL}', false);

-- A parameter that decides the condition keeps a division from happening.
PREPARE guarded(int) AS SELECT count(*) FROM t WHERE $1 = 0 OR a = 10 / $1;
SELECT nodes_of('EXECUTE guarded(0)');
EXECUTE guarded(0);
EXECUTE guarded(2);
RESET plan_cache_mode;

-- Values from an outer query, a join and a recursion. Here "ordinary" is the table of keys.
SELECT ARRAY[
    'SELECT k, (SELECT count(*) FROM t WHERE a = k OR b = word) FROM keys',
    'SELECT k, (SELECT max(b) FILTER (WHERE a < k) FROM t WHERE flag) FROM keys',
    'SELECT k, (SELECT count(*) FROM t WHERE flag AND k > 1) FROM keys',
    'SELECT k, (SELECT sum(a) + k FROM t WHERE flag HAVING count(*) > 10 * k) FROM keys',
    'SELECT * FROM keys, LATERAL (SELECT b, count(*) FROM t WHERE a IS DISTINCT FROM k
                                  GROUP BY b ORDER BY b LIMIT 2) s'] AS correlated \gset
SELECT by_scan(VARIADIC :'correlated');
SELECT by_aggregate(VARIADIC :'correlated');

SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SELECT by_scan(
    'SELECT k, id FROM keys JOIN t ON a = k AND NOT flag',
    'SELECT k, id FROM keys LEFT JOIN t ON a = k AND (b = word OR flag)',
    'SELECT k, id FROM keys LEFT JOIN t ON a = k AND id > 1000 * k',
    'SELECT k FROM keys WHERE NOT EXISTS (SELECT FROM t WHERE a = k AND b = word)',
    'SELECT * FROM keys, LATERAL (SELECT id FROM t WHERE a > k ORDER BY id LIMIT 3) s',
    'SELECT * FROM keys LEFT JOIN LATERAL (SELECT id, k AS seen FROM t WHERE a = k) s ON true',
    'WITH RECURSIVE r(n) AS (SELECT 0 UNION SELECT a + 1 FROM r JOIN t ON a = n) TABLE r');

-- Cursors, which go backwards and keep their snapshot while the table and the index change.
\set scan 'SELECT id FROM t WHERE a = 1 AND flag IS NOT TRUE'
\set aggregate 'SELECT a, count(*) FROM t WHERE a < 3 GROUP BY a'
SELECT nodes_of(:'scan'), nodes_of(:'aggregate');
BEGIN;
DECLARE scan SCROLL CURSOR FOR :scan;
DECLARE aggregate SCROLL CURSOR WITH HOLD FOR :aggregate;
DECLARE unopened CURSOR FOR :aggregate;
FETCH 3 FROM scan;
FETCH aggregate;
UPDATE t SET a = 2 WHERE a = 1;
SELECT FROM plwah_compact('t_a_b_flag_idx');
FETCH BACKWARD 2 FROM scan;
FETCH LAST FROM scan;
FETCH PRIOR FROM scan;
MOVE ABSOLUTE 0 IN scan;
MOVE ALL IN scan;
\echo :ROW_COUNT
FETCH ALL FROM unopened;
COMMIT;
FETCH LAST FROM aggregate;
FETCH BACKWARD ALL FROM aggregate;
