-- Joins with parameters, changed and tracked rows, partitions, row security and parallel plans.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/star.sql

\set by_size 'SELECT size, count(*), sum(price) FROM sale JOIN shop s ON s.id = shop WHERE city < 3 GROUP BY 1'
\set its_rows 'SELECT sale.id, name FROM sale JOIN shop s ON s.id = shop WHERE city = 3 AND size = 3'

-- A side is run again when its parameters change, and only then.
SELECT joined_inside(
    'SELECT c.id, (SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = c.id) FROM city c',
    'SELECT c.id, (SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = 3 AND item < c.id * 100) FROM city c',
    'SELECT c.id, (SELECT sum(size * c.id) FROM sale JOIN shop s ON s.id = shop + c.id WHERE c.id % 2 = 0) FROM city c',
    'SELECT c.id, ARRAY(SELECT sale.id FROM sale JOIN shop s ON s.id = shop WHERE city = c.id AND size = 3 ORDER BY 1) FROM city c');
SELECT node->'Actual Loops' AS loops
FROM plan_nodes('SELECT (SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = 3 AND item > c.id) FROM city c') node
WHERE node->>'Relation Name' = 'shop';

SET plan_cache_mode = force_generic_plan;
PREPARE of_city(int, bool) AS SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = $1 AND $2;
SELECT joins_of(analyzed_plan('EXECUTE of_city(3, true)'));
EXECUTE of_city(3, true);
EXECUTE of_city(3, false);
EXECUTE of_city(NULL, true);
SELECT count(*) FROM sale WHERE shop + 0 < 200 AND shop % 20 = 3;

-- A grouping key that is also the value of a condition, or a gate.
PREPARE of_item(bigint) AS SELECT DISTINCT $1, day < '2025-01-01' FROM sale WHERE item = $1;
PREPARE gated(bool) AS SELECT $1, size, count(*) FROM sale JOIN shop s ON s.id = shop WHERE $1 AND city = 3 GROUP BY 1, 2;
SELECT nodes_of('EXECUTE of_item(7)'), joins_of(analyzed_plan('EXECUTE gated(true)'));
EXECUTE of_item(7);
EXECUTE gated(true);
SELECT joined('SELECT current_date, size, count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = 3 AND day < current_date GROUP BY 1, 2');
RESET plan_cache_mode;

-- A cursor that goes back.
BEGIN;
DECLARE rows SCROLL CURSOR FOR :its_rows;
FETCH 2 FROM rows;
FETCH BACKWARD FROM rows;
COMMIT;

-- Deleted and pending rows, with and without tracking.
DELETE FROM sale WHERE id % 11 = 0;
UPDATE sale SET shop = 3 WHERE id % 101 = 0;
SELECT joined_inside(:'by_size', :'its_rows');
SELECT plwah_track('sale');
SELECT joined(:'by_size'), counter('Heap Rows Checked', :'by_size');
VACUUM ANALYZE sale;

-- Partitions on both sides, with columns in another order, pruned at run time.
CREATE TABLE parted (LIKE sale) PARTITION BY RANGE (day);
CREATE TABLE early PARTITION OF parted FOR VALUES FROM (MINVALUE) TO ('2024-06-01');
CREATE TABLE late (note text, price numeric, code text, day date, item bigint, shop int, id int NOT NULL);
ALTER TABLE parted ATTACH PARTITION late DEFAULT;
INSERT INTO parted TABLE sale;
CREATE INDEX ON parted USING plwah (shop, day) INCLUDE (price);
CREATE TABLE shops (LIKE shop) PARTITION BY LIST (size);
CREATE TABLE small PARTITION OF shops FOR VALUES IN (0, 1);
CREATE TABLE large PARTITION OF shops DEFAULT;
INSERT INTO shops TABLE shop;
VACUUM ANALYZE parted, shops;
\set pruned 'SELECT count(*) FROM parted JOIN shops s ON s.id = shop WHERE city = 3 AND day < (SELECT date ''2024-02-01'')'
SELECT joined('SELECT size, sum(price) FROM parted JOIN shops s ON s.id = shop WHERE city = 3 GROUP BY 1', :'pruned');
SELECT counter('Partitions Pruned', :'pruned');
SELECT joined_inside('SELECT code, item, name FROM parted JOIN shops s ON s.id = shop WHERE city = 3 AND item > 9');

-- Each process of a parallel plan runs the sides.
BEGIN;
CALL favour_parallel_plans();
SET LOCAL work_mem = 64;
SET LOCAL hash_mem_multiplier = 1;
SET LOCAL plwah.enable_scan = off;
SELECT joined_inside('SELECT size, sum(price * size) FROM sale JOIN shop s ON s.id = shop GROUP BY 1',
    'SELECT brand / 10, sum(price * weight) FROM sale LEFT JOIN item i ON i.id = item GROUP BY 1');
ROLLBACK;

-- Row security on both tables. The comparison of numerics is not leakproof, so it stays out of the index.
CREATE ROLE regress_clerk;
GRANT USAGE ON SCHEMA test TO regress_clerk;
GRANT SELECT ON ALL TABLES IN SCHEMA test TO regress_clerk;
CREATE INDEX ON sale USING plwah (price, code);
CREATE POLICY some_codes ON sale USING (code LIKE 'c1%');
CREATE POLICY some_shops ON shop USING (size < 4);
ALTER TABLE sale ENABLE ROW LEVEL SECURITY;
ALTER TABLE shop ENABLE ROW LEVEL SECURITY;
\set by_price 'SELECT count(*) FROM sale WHERE price IN (SELECT weight FROM item WHERE brand = 1)'
SELECT joined(:'by_price');
SET ROLE regress_clerk;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_nestloop = off;
SELECT joined(:'by_size', :'by_price');
SELECT joined_inside(:'its_rows',
    'SELECT count(*) FROM sale JOIN shop s ON s.id = 1 / (code LIKE ''c1%'')::int AND 1 / (4 - size) >= 0');
RESET ROLE;

-- The join's operator needs its privilege.
BEGIN;
REVOKE EXECUTE ON FUNCTION int4eq FROM PUBLIC;
SET LOCAL ROLE regress_clerk;
SELECT count(*) FROM sale JOIN shop s ON s.id = shop;
ROLLBACK;
DROP OWNED BY regress_clerk;
DROP ROLE regress_clerk;
