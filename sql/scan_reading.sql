-- PlwahScan reads the heap in block order, is never lossy, and stops early.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- Three segments and the pending list, all of which have rows on the same pages.
CREATE UNLOGGED TABLE t (id int, a int, b int, padding text)
    WITH (fillfactor = 10, autovacuum_enabled = off);
INSERT INTO t SELECT n, n % 3, n % 100, repeat('x', 200) FROM generate_series(1, 6000) n;
CREATE INDEX t_index ON t USING plwah (id, a, b);
UPDATE t SET b = b + 1 WHERE id % 7 = 0;
SELECT FROM plwah_flush('t_index');
UPDATE t SET b = b + 1 WHERE id % 61 = 0;
SELECT FROM plwah_flush('t_index');
UPDATE t SET b = b + 1 WHERE id % 97 = 0;
UPDATE t SET padding = 'a heap-only tuple' WHERE id % 5 = 0;
SELECT segments, pending_rows > 0 FROM verified('t_index');
ANALYZE t;

SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET work_mem = '64kB';
SELECT by_scan('SELECT * FROM t WHERE a = 1 OR b < 50');

SELECT bool_and(block >= before) AS in_order
FROM (SELECT block, lag(block) OVER () AS before
      FROM (SELECT (ctid::text::point)[0] AS block FROM t WHERE a = 1 OR b < 50) blocks) pairs;

-- Each page once.
SELECT counter('Heap Pages Checked', 'SELECT * FROM t WHERE a >= 0') = pg_relation_size('t') / 8192;

-- A lossy scan would have to compute the indexed expression again.
CREATE FUNCTION watched(value int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN value; END';
CREATE INDEX t_watched ON t USING plwah (watched(a));
BEGIN;
SET LOCAL track_functions = pl;
SELECT counter('Actual Rows', 'SELECT * FROM t WHERE watched(a) = 1');
SELECT watched(1);
SELECT pg_stat_get_xact_function_calls('watched'::regproc);
COMMIT;
DROP INDEX t_watched;

SELECT counter('Heap Pages Checked', 'SELECT * FROM t WHERE a >= 0 LIMIT 1');
SELECT counter('Heap Pages Checked', 'SELECT * FROM t WHERE a = 1 LIMIT 50') BETWEEN 25 AND 50;
SELECT counter('Heap Pages Checked', 'SELECT EXISTS (SELECT FROM t WHERE a <> 1)');

-- In parallel, the processes share the pages out.
CALL favour_parallel_plans();
SET cpu_tuple_cost = 1;
SELECT by_scan('SELECT * FROM t WHERE a = 1 OR b < 50',
               'SELECT * FROM t WHERE a = (SELECT 1) AND padding <> ''''',
               'SELECT * FROM t WHERE a = 1 AND b > 1000 OR id <= 3000');
SELECT counter('Heap Pages Checked', 'SELECT * FROM t WHERE a >= 0') = pg_relation_size('t') / 8192;

-- A Gather that is run again, and one that gets no workers.
SET enable_material = off;
SELECT by_scan('SELECT * FROM (SELECT sum(id) FROM t WHERE a <> 1) s
                RIGHT JOIN generate_series(1, 3) ON true');
SET max_parallel_workers = 0;
SELECT by_scan('SELECT * FROM t WHERE a = 1 OR b < 50');
RESET max_parallel_workers;
SET parallel_leader_participation = off;
SELECT by_scan('SELECT * FROM t WHERE a = 1 OR b < 50');
