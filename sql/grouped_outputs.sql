-- What PostgreSQL computes after grouping neither divides the groups nor changes their order.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE sales (id int PRIMARY KEY, day date, price int, shop int, kind int);
INSERT INTO sales SELECT n, date '2024-01-01' + n % 365, n % 1000, n % 7, nullif(n % 3, 0) FROM generate_series(1, 20000) n;
CREATE INDEX ON sales USING plwah (id, day, price, shop, kind);
VACUUM ANALYZE sales;

-- The planner asks the grouping step for the columns under a grouping expression.
SELECT as_planned(
    'SELECT date_trunc(''month'', day)::date, sum(sum(price)) OVER (ORDER BY date_trunc(''month'', day)) FROM sales GROUP BY date_trunc(''month'', day)',
    'SELECT price / 100 * 100, round(100.0 * count(*) / sum(count(*)) OVER (), 2) FROM sales GROUP BY price / 100',
    'SELECT lag(shop + kind) OVER (ORDER BY shop + kind), rank() OVER (ORDER BY count(*)) FROM sales GROUP BY shop + kind',
    'SELECT shop / 5 + generate_series(10, 11), count(*) FROM sales GROUP BY shop / 5 ORDER BY 2',
    'SELECT shop / 5 * 5, sum(count(*)) OVER () FROM sales GROUP BY ROLLUP (shop / 5)',
    'SELECT shop / 5 + (random() * 0)::int, count(*) FROM sales GROUP BY shop / 5 ORDER BY 2 LIMIT 3');

-- Before PostgreSQL 18 these outputs no longer contain the grouping expression, and the node is not offered.
SELECT rows, verdict !~ 'WRONG|fail' AS is_right
FROM unnest(ARRAY['SELECT CASE WHEN NOT (shop > 5) THEN 1 ELSE 2 END, count(*) FROM sales GROUP BY shop > 5',
                  'SELECT NOT big, count(*) FROM (SELECT shop > kind AS big FROM sales) s GROUP BY big',
                  'SELECT count(*) FROM sales GROUP BY shop > 5 HAVING NOT (shop > 5) OR count(*) < 0']) query,
     judge_nodes(query);

-- A primary key does determine the other columns.
SELECT by_aggregate('SELECT id, price + 1, count(*) FROM sales WHERE shop = 1 GROUP BY id',
                    'SELECT id, sum(price) OVER (ORDER BY id) FROM sales WHERE shop = 1 GROUP BY id');

-- Nor does that planner sort by a column that WHERE fixes, although a total makes it NULL.
SELECT shop, count(*) FROM sales WHERE shop = 3 GROUP BY ROLLUP (shop) ORDER BY shop;
SELECT shop, count(*), row_number() OVER (ORDER BY shop) FROM sales WHERE shop = 3 GROUP BY ROLLUP (shop);
SELECT as_planned('SELECT shop, kind, count(*) FROM sales WHERE shop = 3 GROUP BY GROUPING SETS (shop, kind, ())',
                  'SELECT shop, kind, count(*) FROM sales WHERE shop = 3 GROUP BY shop, ROLLUP (kind) ORDER BY shop, kind',
                  'SELECT shop, count(*) FROM sales WHERE shop = 3 GROUP BY ROLLUP (shop) ORDER BY GROUPING(shop)');

-- A column that every set has may come back inside an expression that only some have.
SELECT rows, verdict !~ 'WRONG|fail' AS is_right
FROM unnest(ARRAY['SELECT shop, kind, count(*) FROM sales GROUP BY shop, ROLLUP (shop, CASE WHEN 0 = 0 THEN shop END, kind)',
                  'SELECT shop, shop / 2 / 2, rank() OVER () FROM sales GROUP BY shop, ROLLUP (shop, shop / 2)',
                  'SELECT shop / 2 / 2, shop, count(*) OVER () FROM sales GROUP BY shop / 2, ROLLUP (shop / 2, shop)']) query,
     judge_nodes(query);

-- The planner has no statistics to consult for an array that comes from a join's side.
CREATE TABLE chains AS SELECT n AS shop, ARRAY[n % 2, 2] AS kinds FROM generate_series(0, 6) n;
ANALYZE chains;
SELECT by_aggregate('SELECT kind = ANY (kinds), count(*) FROM sales JOIN chains USING (shop) GROUP BY 1');
