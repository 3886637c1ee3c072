-- Both nodes on partitioned tables and inheritance, with the planner's default settings.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE sales (year int, shop int, paid bool, note text) PARTITION BY RANGE (year);
CREATE UNLOGGED TABLE sales_1 PARTITION OF sales FOR VALUES FROM (1) TO (3);
-- Another order of columns, and a dropped one.
CREATE UNLOGGED TABLE sales_3 (gone int, note text, paid bool, shop int, year int);
ALTER TABLE sales_3 DROP gone;
ALTER TABLE sales ATTACH PARTITION sales_3 FOR VALUES FROM (3) TO (5);
CREATE TABLE sales_5 PARTITION OF sales FOR VALUES FROM (5) TO (7) PARTITION BY LIST (paid);
CREATE UNLOGGED TABLE sales_5_paid PARTITION OF sales_5 FOR VALUES IN (true);
CREATE UNLOGGED TABLE sales_5_rest PARTITION OF sales_5 DEFAULT;
INSERT INTO sales SELECT n % 6 + 1, nullif(n % 23, 0), nullif(n % 5, 0) > 2, repeat('x', 50)
FROM generate_series(1, 12000) n;
CREATE INDEX sales_index ON sales USING plwah (year, shop, paid);
VACUUM ANALYZE sales;
UPDATE sales SET year = 6, shop = 99 WHERE shop = 1 AND year = 1 AND paid;

CREATE FUNCTION tables_read(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(name #>> '{}', ', ')
    FROM plan_nodes(query) node, jsonb_path_query(node, 'strict $.**."Relation Name"') name
    WHERE node ? 'Custom Plan Provider'
$$;

SELECT as_planned(query), tables_read(query) FROM unnest(ARRAY[
    'SELECT count(*), count(DISTINCT shop), min(shop), avg(shop) FROM sales',
    'SELECT shop, paid, count(*) FROM sales GROUP BY GROUPING SETS (shop, paid, ())',
    'SELECT DISTINCT shop FROM sales WHERE year IN (1, 3)',
    'SELECT year, count(*) FILTER (WHERE shop < 5) FROM sales WHERE year > 3 AND paid GROUP BY year',
    'SELECT count(*) FROM sales_5 WHERE paid IS NOT TRUE',
    'SELECT count(*) FROM sales WHERE year = 9',
    'SELECT count(*) FROM ONLY sales']) query;
SELECT by_scan('SELECT tableoid, * FROM sales WHERE year > 2 AND (shop = 3 OR paid IS NULL)');

SET enable_partitionwise_aggregate = on;
SELECT by_aggregate('SELECT year, sum(shop) FROM sales GROUP BY year');
RESET enable_partitionwise_aggregate;

-- A join of partition with partition rewrites the inner scan's clauses, and must keep them all.
SET enable_partitionwise_join = on;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
CREATE TABLE targets (year int, shop int) PARTITION BY RANGE (year);
CREATE UNLOGGED TABLE targets_1 PARTITION OF targets FOR VALUES FROM (1) TO (3);
CREATE UNLOGGED TABLE targets_3 PARTITION OF targets FOR VALUES FROM (3) TO (5);
CREATE UNLOGGED TABLE targets_5 PARTITION OF targets FOR VALUES FROM (5) TO (7);
INSERT INTO targets SELECT n, n FROM generate_series(1, 4) n;
ANALYZE targets;
SELECT by_scan('SELECT * FROM targets JOIN sales USING (year, shop) WHERE paid AND sales.year < 5');
RESET enable_partitionwise_join;

-- A cached plan, and partitions that come and go.
SET plan_cache_mode = force_generic_plan;
PREPARE since(int) AS SELECT count(*), max(shop) FROM sales WHERE year >= $1;
SELECT nodes_of('EXECUTE since(6)');
EXECUTE since(6);
CREATE UNLOGGED TABLE sales_7 AS SELECT 100 AS shop, 7 AS year, true AS paid, '' AS note;
ALTER TABLE sales ATTACH PARTITION sales_7 FOR VALUES FROM (7) TO (9);
SELECT nodes_of('EXECUTE since(6)');
EXECUTE since(6);
ALTER TABLE sales DETACH PARTITION sales_5;
EXECUTE since(6);
RESET plan_cache_mode;

-- A partition without the index; and an index without the partition key, which cannot settle a
-- condition on that key.
DROP INDEX sales_index;
CREATE INDEX ON sales_1 USING plwah (shop);
CREATE INDEX ON sales_3 USING plwah (paid, shop);
SELECT by_aggregate(VARIADIC each_of('SELECT shop, count(*) FROM sales WHERE %s GROUP BY shop',
    'true', 'year < 5', 'year < 4', 'year < 3 OR year = 4', 'year < 5 AND paid'));
SELECT by_scan('SELECT * FROM sales WHERE shop NOT IN (1, 2)');

-- Inheritance: the parent has rows of its own, and a child more columns.
CREATE TEMP TABLE parent AS SELECT n % 5 AS a FROM generate_series(1, 5000) n;
CREATE TEMP TABLE child (extra int, a int CHECK (a >= 3));
INSERT INTO child SELECT 0, n % 5 + 3 FROM generate_series(1, 100) n;
ALTER TABLE child INHERIT parent;
CREATE INDEX ON parent USING plwah (a);
VACUUM ANALYZE parent, child;
SELECT by_aggregate('SELECT a, count(*) FROM parent GROUP BY a',
                    'SELECT a, count(*) FROM ONLY parent GROUP BY a',
                    'SELECT a, count(*) FROM parent WHERE a < 3 GROUP BY a');
CREATE INDEX ON child USING plwah (extra, a);
SELECT by_aggregate('SELECT a, count(*) FROM parent GROUP BY a',
                    'SELECT count(*) FROM parent GROUP BY tableoid',
                    'SELECT count(*) FROM (SELECT a FROM ONLY parent UNION ALL SELECT a FROM child) s');
SELECT by_scan('SELECT tableoid, parent FROM parent WHERE a <> 3');
