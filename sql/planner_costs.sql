-- With default costs PlwahAggregate is chosen only where it also beats fetching the rows from a
-- cached table.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- ANALYZE reads all of these rows, so the estimates do not vary. `day` follows `id` and the heap;
-- `band` follows `amount`, which is nearly unique, but neither follows the heap.
CREATE TEMP TABLE t AS
SELECT n AS id, n / 100 AS day, amount, amount / 10000 AS band, abs(hashint4(-n) % 100) AS shop,
       abs(hashint8(n * 100003::int8) % 7) AS kind, n % 2 AS half, repeat('x', 300) AS padding
FROM generate_series(1, 30000) n, abs(hashint4(n) % 3000000) amount;
CREATE INDEX t_index ON t USING plwah (id, day, amount, band, shop, kind, half) WITH (row_values = off);
VACUUM (FREEZE, ANALYZE) t;

-- An extreme may lie behind the keys of all the rows that the condition rejects.
SELECT as_planned('SELECT max(id) FROM t WHERE day = 1',
                  'SELECT min(id) FROM t WHERE day BETWEEN 290 AND 295',
                  'SELECT min(amount), max(amount) FROM t WHERE band = 150',
                  'SELECT max(id) FILTER (WHERE day = 1) FROM t WHERE day < 5');
-- Those are few if the column has few keys, or the condition rejects few or names them itself.
SELECT as_planned('SELECT max(id) FROM t',
                  'SELECT max(id) FROM t WHERE id < 20000',
                  'SELECT max(id) FROM t WHERE day <> 299',
                  'SELECT max(id) FROM t WHERE id < 9000 AND shop <> 1',
                  'SELECT min(kind), max(shop) FROM t WHERE half = 1');

-- Without row values, sums and groups read every bitmap of their columns, however few rows count.
SELECT as_planned('SELECT sum(amount) FROM t WHERE shop = 1',
                  'SELECT avg(amount) FROM t WHERE shop < 3',
                  'SELECT kind, half, sum(amount) FROM t WHERE shop < 4 GROUP BY kind, half',
                  'SELECT kind, max(amount) FROM t WHERE shop < 4 GROUP BY kind',
                  'SELECT count(DISTINCT amount) FROM t WHERE shop < 4');
-- That pays for few bitmaps or many rows.
SELECT as_planned('SELECT sum(kind) FROM t WHERE shop < 4',
                  'SELECT kind, count(*) FROM t WHERE shop < 4 GROUP BY kind',
                  'SELECT kind, sum(shop) FROM t WHERE half = 1 GROUP BY kind',
                  'SELECT sum(amount) FROM t');
-- Rows that lie together are cheaper to fetch than as many scattered ones.
SELECT as_planned('SELECT sum(amount) FROM t WHERE day < 30',
                  'SELECT sum(amount) FROM t WHERE shop < 50');

-- A scan rechecks wide ranges in the few rows that are left, so they do not count against it.
SELECT as_planned('SELECT * FROM t WHERE band = 7 AND id < 16000 AND amount < 1500000',
                  'SELECT count(*) FROM t WHERE day = 7 AND amount < 1500000');

-- EXISTS probes the index and stops at the first row, instead of reading the table for a join.
CREATE TEMP TABLE wanted AS SELECT n FROM generate_series(1, 20) n;
ANALYZE wanted;
SELECT * FROM judge('SELECT n FROM wanted WHERE EXISTS (SELECT FROM t WHERE shop = n)');
SELECT * FROM judge('SELECT n FROM wanted WHERE NOT EXISTS (SELECT FROM t WHERE kind = n)');

-- Beside a B-tree too, a wide range is not worth combining to save a few pages; one bitmap is.
CREATE INDEX ON t (shop);
SELECT as_planned('SELECT count(*) FROM t WHERE shop = 1 AND amount < 1500000',
                  'SELECT count(*) FROM t WHERE shop = 1 AND kind = 3');

-- With row values all of this work follows the matching rows, and the index does it.
ALTER INDEX t_index RESET (row_values);
REINDEX INDEX t_index;
SELECT as_planned('SELECT min(amount), max(amount) FROM t WHERE band < 50',
                  'SELECT sum(amount) FROM t WHERE shop = 1',
                  'SELECT kind, half, sum(amount) FROM t WHERE shop < 4 GROUP BY kind, half',
                  'SELECT count(*) FROM t WHERE shop = 1 AND amount < 1500000');
