-- A partition's cached bounds can be out of date, so they never stand in for a clause.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE sales (region int, shop int, price int) PARTITION BY LIST (region);
CREATE TABLE sales_1 PARTITION OF sales FOR VALUES IN (1);
CREATE TABLE sales_rest PARTITION OF sales DEFAULT PARTITION BY HASH (shop);
CREATE UNLOGGED TABLE sales_rest_0 PARTITION OF sales_rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE INDEX ON sales USING plwah (shop, price);
INSERT INTO sales SELECT 2 + n % 3, n % 10, n % 100 FROM generate_series(1, 2000) n;
VACUUM ANALYZE sales;
-- A row that is put straight into the leaf is checked against its bounds, which caches them.
INSERT INTO sales_rest_0 VALUES (2, 0, 0);
DROP TABLE sales_1;
INSERT INTO sales SELECT 1, n % 10, 777 FROM generate_series(1, 500) n;

\set query 'SELECT count(*), max(price) FROM sales WHERE region <> 1 OR region IS NULL'
SELECT by_aggregate(:'query');
:query;

CREATE ROLE regress_plwah_seller;
GRANT USAGE ON SCHEMA test TO regress_plwah_seller;
GRANT SELECT ON sales TO regress_plwah_seller;
ALTER TABLE sales ENABLE ROW LEVEL SECURITY;
CREATE POLICY not_first ON sales USING (region <> 1 OR region IS NULL);
SET ROLE regress_plwah_seller;
SELECT by_aggregate('SELECT count(*), max(price) FROM sales');
RESET ROLE;

-- An index with the key tests it in the rows.
CREATE INDEX ON sales USING plwah (region, price);
SELECT by_aggregate(:'query');
SET ROLE regress_plwah_seller;
SELECT by_aggregate('SELECT count(*), max(price) FROM sales');
RESET ROLE;
DROP OWNED BY regress_plwah_seller;
DROP ROLE regress_plwah_seller;
