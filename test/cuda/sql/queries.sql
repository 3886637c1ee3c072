-- Each kind of plan gets right answers from the module that the server is set to.
\getenv root PG_ABS_SRCDIR
\i :root/sales.sql

SELECT available, device IS NOT NULL AS named, problem, gpu_evaluations FROM plwah_gpu_info();

-- Single keys, ranges, complements, long fills, NULL, nested junctions, and none or few rows.
CREATE TABLE conditions AS SELECT unnest(ARRAY[
    'a = 1 AND b < 20', 'a <> 2 AND c BETWEEN 100 AND 800', 'b > 2 AND d BETWEEN 3 AND 20',
    'b IS NULL AND c > 17', 'b IN (1, 5, 9) AND c NOT IN (3, 4)', 'c = 7 AND b = 7 AND d = 7',
    'id < 9000 AND c < 30', 'a = 0 OR c < 100', '(a = 0 AND d > 9) OR (b < 9 AND (c > 900 OR d = 2))',
    'NOT (c BETWEEN 200 AND 300 OR c BETWEEN 500 AND 900 OR a = 3)']) AS condition;

CREATE FUNCTION tally(pattern text, scan text)
    RETURNS TABLE (correct boolean, node text, places text, queries bigint) LANGUAGE sql
    SET plwah.enable_scan = on AS $$
    SELECT set_config('plwah.enable_scan', scan, true);
    SELECT correct, node, places, count(*) FROM conditions, ran(format(pattern, condition))
    GROUP BY 1, 2, 3
$$;

CREATE VIEW outcomes AS
SELECT pattern, tally.*
FROM (VALUES ('SELECT count(*) FROM sales WHERE %s', 'off'),
             ('SELECT a, sum(b) FROM sales WHERE %s GROUP BY a', 'off'),
             ('SELECT ctid FROM sales WHERE %s', 'on')) kind (pattern, scan), tally(pattern, scan);

TABLE outcomes;

-- A count that turns out to need its rows finds them still on the device.
SET plwah.enable_scan = off;
SELECT node->'Evaluations on GPU' AS evaluations, node->'Words Combined on GPU' > '0' AS has_words
FROM plan_nodes('SELECT d, count(*) FROM sales WHERE a = 1 AND b < 20 GROUP BY d') node
WHERE node ? 'Segments Read';
RESET plwah.enable_scan;

SELECT gpu_evaluations AS before FROM plwah_gpu_info() \gset
SET enable_bitmapscan = on;
SELECT * FROM compare('sales', 'c < 500', 'a = 1 AND b < 20');
SET enable_bitmapscan = off;
SELECT gpu_evaluations - :before AS by_bitmap_scans FROM plwah_gpu_info();

-- Range bins, dead rows, a second segment and pending rows, with little room for the cache.
ALTER INDEX sales_index SET (range_bins = 7);
REINDEX INDEX sales_index;
INSERT INTO sales SELECT * FROM sales WHERE id % 9 = 0;
DELETE FROM sales WHERE id % 11 = 0;
VACUUM sales;
INSERT INTO sales SELECT * FROM sales WHERE id < 50;
SELECT segments > 1 AS segments, dead_rows > 0 AS dead, pending_rows > 0 AS pending
FROM verified('sales_index');
SET plwah.gpu_memory = '64kB';
TABLE outcomes;
RESET plwah.gpu_memory;

-- Parallel workers load the module for themselves, unless that is left to "auto".
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET min_parallel_index_scan_size = 0;
SET parallel_leader_participation = off;
SET max_parallel_workers_per_gather = 2;
SET cpu_operator_cost = 1;
SELECT * FROM ran('SELECT id + 1 FROM sales WHERE a <> 2 AND c BETWEEN 100 AND 800');
SET plwah.enable_scan = off;
\set query '''SELECT a, sum(c) FROM sales WHERE a <> 2 AND c BETWEEN 100 AND 800 GROUP BY a'''
SELECT * FROM ran(:query);
SET plwah.gpu = auto;
SET plwah.gpu_min_words = 0;
SELECT * FROM ran(:query);

SET max_parallel_workers_per_gather = 0;
SET plwah.gpu = on;
SELECT * FROM ran(:query);
SET plwah.gpu = auto;
SELECT * FROM ran(:query);
SET plwah.gpu_min_words = 100000;
SELECT * FROM ran(:query);
SET plwah.gpu = off;
SELECT * FROM ran(:query);
