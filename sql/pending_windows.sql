-- A pending list with more matches than work_mem holds is taken in parts.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- A segment, then pending rows in heap order, then pending rows all over the heap.
CREATE TABLE t (a int, b int) WITH (autovacuum_enabled = off, fillfactor = 80);
INSERT INTO t SELECT n % 100, n FROM generate_series(1, 5000) n;
CREATE INDEX t_index ON t USING plwah (a, b) WITH (pending_limit = 4096);
INSERT INTO t SELECT n % 100, n FROM generate_series(5001, 55000) n;
UPDATE t SET b = -b WHERE a < 5;
UPDATE t SET b = -b WHERE a > 94;
DELETE FROM t WHERE a = 50;
ANALYZE t;
SELECT segments, pending_rows FROM plwah_stats('t_index');

SET work_mem = '64kB';
SELECT on_each_path(query)
FROM unnest(ARRAY['SELECT count(*), sum(b) FROM t WHERE a >= 0',
                  'SELECT a, count(*) FILTER (WHERE b < 0), min(b) FROM t WHERE a < 90 GROUP BY a',
                  'SELECT b, count(*) FROM t WHERE b < 20000 GROUP BY b']) query;

-- PlwahScan reads a part of the list for each window of the heap, and each heap page once.
SET enable_seqscan = off;
SET enable_bitmapscan = off;
\set everything '''SELECT * FROM t WHERE a >= 0'''
SELECT counter('Heap Pages Checked', :everything) = pg_relation_size('t') / 8192;
SET work_mem = '512kB';
SELECT counter('Pending Rows Read', :everything) BETWEEN 55001 AND 4 * 55000;
SET work_mem = '4MB';
SELECT counter('Pending Rows Read', :everything);

SET work_mem = '64kB';
CALL favour_parallel_plans();
SELECT by_scan('SELECT count(*), sum(b) FROM t WHERE a >= 0');
SELECT by_aggregate('SELECT a, count(*), sum(b) FROM t WHERE a >= 0 GROUP BY a');
