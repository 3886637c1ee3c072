-- Every route by which a row leaves a tracked table. The count stays right, and visits the heap only
-- for the last few changes.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\i :root/test/tracking.sql

SELECT make_table('t', 20000, ', fillfactor = 80');
SELECT * FROM counted('t');
SELECT plwah_track('t');
SELECT * FROM counted('t');

-- A few changes leave their marks in the list, and readers look at those rows.
DELETE FROM t WHERE id <= 30;
SELECT * FROM counted('t');
SELECT unsettled_rows FROM plwah_tracking('t');

-- A HOT update leaves none, and the mark for a later version names the root of its chain.
UPDATE t SET note = 1 WHERE id % 1000 = 500;
UPDATE t SET note = 2 WHERE id % 1000 = 500;
SELECT * FROM counted('t');
DELETE FROM t WHERE note = 2;
SELECT * FROM counted('t');

-- A large change is settled as it commits, also through seals and merges.
UPDATE t SET a = a + 1 WHERE id % 3 = 0;
SELECT * FROM counted('t');
UPDATE t SET b = NULL WHERE id % 2 = 0;
DELETE FROM t WHERE id % 7 = 0;
SELECT * FROM counted('t');
SELECT segments > 1 AS sealed FROM plwah_stats('t_index');

-- The planner knows, although no page is all-visible, and index-only scans skip the heap too.
ANALYZE t;
SELECT * FROM judge('SELECT b, count(*) FROM t WHERE a < 5 GROUP BY b');
SELECT * FROM judge('SELECT a, b FROM t WHERE a < 5');
SELECT node->'Index Only' AS index_only, node->'Heap Rows Checked' AS heap_rows
FROM plan_nodes('SELECT a, b FROM t WHERE a < 5') node;

-- So do sorted pages. Of the first rows that the index has, many are gone, and a few only marked.
\set page 'SELECT a, b FROM t WHERE a < 5 ORDER BY a DESC, b LIMIT 1500'
SELECT * FROM judge(:'page');
SELECT node->'Segments Settled' IS NOT NULL AS settled, node->'Heap Pages Checked' AS heap_pages
FROM plan_nodes(:'page') node WHERE node ? 'Index Only';
DELETE FROM t WHERE id IN (SELECT id FROM t WHERE a = 4 ORDER BY b, id LIMIT 3);
SELECT * FROM judge(:'page');
SELECT node->'Segments Settled' IS NOT NULL AS settled,
       (node->>'Heap Pages Checked')::int BETWEEN 1 AND 3 AS only_the_marked
FROM plan_nodes(:'page') node WHERE node ? 'Index Only';

-- Many small transactions: whichever adds a page to the list settles those before it.
DO $$ BEGIN
    FOR n IN 1..3000 LOOP
        UPDATE t SET a = n % 10 + 20 WHERE id = 5000 + n % 2000;
        COMMIT;
    END LOOP;
END $$;
SELECT rows, plan, heap_rows < 700 AS few, tracking FROM counted('t');

MERGE INTO t USING generate_series(1, 21000, 5) n ON id = n
    WHEN MATCHED AND n % 2 = 0 THEN DELETE
    WHEN MATCHED THEN UPDATE SET a = 30
    WHEN NOT MATCHED THEN INSERT VALUES (n, 31, 'merged');
SELECT * FROM counted('t');

INSERT INTO t SELECT n, 40, 'new' FROM generate_series(18000, 22000) n
    ON CONFLICT (id) DO UPDATE SET a = 41;
INSERT INTO t SELECT n, 42, 'new' FROM generate_series(20000, 24000) n ON CONFLICT DO NOTHING;
SELECT * FROM counted('t');

-- Rolling back leaves marks and rows that the next settler clears up.
BEGIN;
UPDATE t SET a = 50 WHERE id < 6000;
ROLLBACK;
SELECT rows, plan, tracking FROM counted('t');
BEGIN;
DELETE FROM t WHERE id BETWEEN 1 AND 3000;
SAVEPOINT s;
DELETE FROM t WHERE id BETWEEN 3001 AND 6000;
INSERT INTO t SELECT -n, 1, 'lost' FROM generate_series(1, 1000) n;
ROLLBACK TO s;
UPDATE t SET a = 51 WHERE id BETWEEN 4000 AND 4500;
RELEASE s;
-- Its own changes keep a transaction from the ledger.
SELECT rows, plan, tracking FROM counted('t');
COMMIT;
SELECT * FROM counted('t');

-- An earlier trigger counts before the marks are made.
CREATE FUNCTION count_now() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE '%', (SELECT (rows, plan) FROM counted('t'));
    RETURN NULL;
END $$;
CREATE TRIGGER a_first AFTER DELETE ON t FOR EACH ROW EXECUTE FUNCTION count_now();
DELETE FROM t WHERE id IN (23000, 23001);
DROP TRIGGER a_first ON t;

-- Cascades, and the replica role, under which ordinary triggers do not fire.
CREATE TABLE parent AS SELECT generate_series(0, 60) a;
ALTER TABLE parent ADD PRIMARY KEY (a);
ALTER TABLE t ADD FOREIGN KEY (a) REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE;
DELETE FROM parent WHERE a IN (3, 41);
UPDATE parent SET a = 61 WHERE a = 42;
SELECT * FROM counted('t');
SET session_replication_role = replica;
DELETE FROM t WHERE id % 3 = 1;
RESET session_replication_role;
SELECT * FROM counted('t');

-- VACUUM gives the TIDs of gone rows to new ones, and a merge brings both kinds together.
VACUUM (INDEX_CLEANUP ON) t;
INSERT INTO t SELECT -n, n % 3, 'again' FROM generate_series(1, 30000) n;
SELECT * FROM counted('t');
DELETE FROM t WHERE id % 4 = 0;
SELECT plwah_compact('t_index');
SELECT * FROM counted('t');

-- Parallel workers go by what their leader has changed.
SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
SET enable_seqscan = off; SET plwah.enable_aggregate = off;
\set query 'SELECT a, b, count(*) FROM t WHERE a <> 1 GROUP BY a, b'
BEGIN;
INSERT INTO parent VALUES (99);
SELECT * FROM judge(:'query');
SELECT node->'Parallel Aware' AS parallel, node->'Heap Rows Checked' AS heap_rows
FROM plan_nodes(:'query') node WHERE node ? 'Heap Rows Checked';
DELETE FROM t WHERE id = -1;
SELECT * FROM judge(:'query');
SELECT (node->'Heap Rows Checked')::int > 10000 AS by_heap
FROM plan_nodes(:'query') node WHERE node ? 'Heap Rows Checked';
COMMIT;
RESET parallel_setup_cost; RESET parallel_tuple_cost; RESET min_parallel_table_scan_size;
RESET enable_seqscan; RESET plwah.enable_aggregate;

BEGIN;
DELETE FROM t WHERE id % 5 = 0;
SAVEPOINT s;
TRUNCATE t;
ROLLBACK TO s;
COMMIT;
SELECT * FROM counted('t');
TRUNCATE t;
INSERT INTO t SELECT n, n % 3, 'after' FROM generate_series(1, 5000) n;
SELECT * FROM counted('t');

-- Partitions, present and future, and rows that move between them.
CREATE TABLE parted (id int, a int, b text) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (1) TO (10000);
CREATE INDEX ON parted USING plwah (a, b);
SELECT plwah_track('parted');
CREATE TABLE high PARTITION OF parted DEFAULT PARTITION BY HASH (id);
CREATE TABLE high_all PARTITION OF high FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO parted SELECT n, n % 10, 'k' FROM generate_series(1, 20000) n;
UPDATE parted SET id = 20001 - id WHERE id % 3 = 0;
SELECT * FROM counted('parted');
SELECT * FROM plwah_tracking('parted');

-- Each index gets the marks, whatever its codec, and a partial one ignores those of other rows.
SELECT make_table('several', 10000);
CREATE INDEX ON several USING plwah (b) WITH (codec = plwah64, pending_limit = 64);
CREATE INDEX ON several USING plwah (a) WITH (codec = bsp, row_values = off) WHERE id % 2 = 0;
SELECT plwah_track('several');
UPDATE several SET a = a + 1, b = b || 'x' WHERE id % 4 < 3;
SELECT * FROM plwah_tracking('several');
SELECT * FROM counted('several');
SELECT * FROM judge('SELECT a, count(*) FROM several WHERE id % 2 = 0 GROUP BY a');
