-- PlwahAggregate visits a changed page once, and no other; in parallel too.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE UNLOGGED TABLE t (id int, a int, b int, c int8, padding text)
    WITH (fillfactor = 50, autovacuum_enabled = off);
INSERT INTO t SELECT n, n % 10, n % 37, n % 101, repeat('x', 100) FROM generate_series(1, 20000) n;
CREATE INDEX t_index ON t USING plwah (a, b, c);
VACUUM ANALYZE t;

\set facets 'SELECT a, b, count(*), sum(c), count(*) FILTER (WHERE c > 5) FROM t'
\set facets :facets ' WHERE a < 8 OR b < 30 GROUP BY CUBE (a, b)'
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET plwah.enable_scan = off;
SELECT as_planned(:'facets');
SELECT counter('Heap Pages Checked', :'facets');

-- One filter serves every facet.
SELECT counter('Bitmaps Combined', facet || 'GROUPING SETS (a, b)')
       = counter('Bitmaps Combined', facet || 'a') + counter('Bitmaps Combined', facet || 'b')
         - counter('Bitmaps Combined', facet || '()')
FROM (VALUES ('SELECT count(*) FROM t WHERE c < 20 OR c > 90 AND a = 1 GROUP BY ')) v(facet);

-- The same pages get rows in two more segments and the pending list, HOT chains and dead rows.
SELECT count(DISTINCT (ctid::text::point)[0]) AS changed_pages FROM t WHERE id % 1000 < 20 \gset
UPDATE t SET a = a + 1 WHERE id % 1000 < 4;
SELECT FROM plwah_flush('t_index');
UPDATE t SET b = NULL WHERE id % 1000 BETWEEN 3 AND 6;
SELECT FROM plwah_flush('t_index');
UPDATE t SET c = -c WHERE id % 1000 BETWEEN 6 AND 9;
UPDATE t SET padding = '' WHERE id % 1000 BETWEEN 9 AND 14;
DELETE FROM t WHERE id % 1000 BETWEEN 14 AND 19;
BEGIN;
UPDATE t SET a = 77 WHERE id % 1000 = 0;
ROLLBACK;
SELECT segments, pending_rows > 0 FROM verified('t_index');
SELECT by_aggregate(:'facets');
SELECT :changed_pages, counter('Heap Pages Checked', :'facets');

-- The server's own count of the table's buffers agrees, but for the visibility map's page.
BEGIN;
SELECT pg_stat_get_xact_blocks_fetched('t'::regclass) AS before \gset
SELECT count(*) FROM (:facets) facets;
SELECT pg_stat_get_xact_blocks_fetched('t'::regclass) - :before
       BETWEEN :changed_pages AND :changed_pages + 5;
COMMIT;

-- With little memory the groups spill, which does not repeat the visits.
SET work_mem = '64kB';
SELECT by_aggregate(:'facets', 'SELECT a, b, c, count(*) FROM t GROUP BY a, b, c');
SELECT counter('Heap Pages Checked', :'facets') = :changed_pages;
RESET work_mem;

-- A few changed pages do not make a count go through all the rows of its range.
CREATE UNLOGGED TABLE long (a int) WITH (autovacuum_enabled = off);
INSERT INTO long SELECT n * 7919::bigint % 10007 FROM generate_series(1, 300000) n;
CREATE INDEX long_index ON long USING plwah (a);
VACUUM ANALYZE long;
\set range 'SELECT count(*) FROM long WHERE a BETWEEN 2000 AND 6000'
INSERT INTO long VALUES (3000), (7000);
BEGIN;
INSERT INTO long VALUES (4000);
ROLLBACK;
BEGIN;
SELECT pg_stat_get_xact_blocks_fetched('long_index'::regclass) AS before \gset
:range;
SELECT pg_stat_get_xact_blocks_fetched('long_index'::regclass) - :before < 300000 / 8192;
COMMIT;
SELECT by_aggregate(:'range', 'SELECT a / 1000, count(*) FROM long WHERE a > 5000 GROUP BY 1');
DELETE FROM long WHERE ctid < '(2,0)';
SELECT by_aggregate(:'range', 'SELECT count(*), min(a), sum(a) FROM long WHERE a <> 7919');

-- Only what is done with the rows is shared, so work by keys and by groups stays in one process.
CALL favour_parallel_plans();
SET random_page_cost = 0;
SET seq_page_cost = 0;
SELECT by_aggregate(
    'SELECT count(*), min(b), max(c), sum(a), avg(b) FROM t WHERE a < 8 OR b < 30',
    'SELECT count(*), min(b), sum(a), avg(b) FROM t WHERE a > (SELECT 100) AND b > 0',
    'SELECT a, b, count(*) FILTER (WHERE c > 5) FROM t GROUP BY a, b HAVING sum(b) > 100',
    'SELECT a + b FROM t GROUP BY a, b',
    'SELECT a, count(DISTINCT b), sum(c) FROM t GROUP BY a');
SELECT counter('Heap Pages Checked', 'SELECT a, sum(b) FROM t GROUP BY a') = :changed_pages;

-- From version 16 on the planner drops a constant grouping column, and the node is then not parallel.
SELECT replace(by_aggregate('SELECT a, b, count(*) FROM t WHERE a = 1 GROUP BY a, b',
                            'SELECT a, max(b) FROM t WHERE a = 1 GROUP BY a',
                            'SELECT a, max(b) FROM t WHERE a = 100 GROUP BY a'), 'parallel ', '');

-- A Gather that is run again, and one that gets no workers.
SET enable_material = off;
SELECT by_aggregate('SELECT * FROM (SELECT a, sum(b) FROM t GROUP BY a) s
                     RIGHT JOIN generate_series(1, 3) n ON a < n',
                    'SELECT * FROM (SELECT sum(b) FROM t WHERE a > 1) s
                     RIGHT JOIN generate_series(1, 3) ON true');
SET max_parallel_workers = 0;
SELECT by_aggregate('SELECT a, sum(b) FROM t GROUP BY a');
