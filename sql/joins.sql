-- Joins inside PlwahAggregate and PlwahScan, as the planner chooses them.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/star.sql

EXPLAIN (COSTS OFF)
SELECT size, sum(price) FROM sale JOIN shop s ON s.id = shop
WHERE city = 3 AND day > '2024-02-01' AND price > size AND NOT EXISTS (SELECT FROM visit v WHERE v.shop = sale.item)
GROUP BY 1;

-- A selective side filters through the bitmaps, and one that lets most rows through is looked up.
SELECT joined('SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = 3',
    'SELECT code, count(*) FROM sale WHERE shop IN (SELECT id FROM shop WHERE city = 3) GROUP BY 1',
    'SELECT city, count(*) FROM sale JOIN shop s ON s.id = shop GROUP BY 1',
    'SELECT size, brand, sum(price * weight), max(name), count(DISTINCT city)
     FROM sale JOIN shop s ON s.id = shop JOIN item i ON i.id = item WHERE brand < 3 GROUP BY 1, 2',
    'SELECT count(*) FROM sale WHERE NOT EXISTS (SELECT FROM shop WHERE id = shop AND city = 3)',
    'SELECT city, count(*), count(name) FROM sale LEFT JOIN shop s ON s.id = shop GROUP BY 1',
    'SELECT DISTINCT size FROM sale JOIN shop s ON s.id = shop WHERE code = ''c1''');

-- Sides are plans of any kind. A snowflake is one side, unless it hangs on a left join.
SELECT joined('SELECT count(*) FROM sale, shop s, city c WHERE s.id = shop AND c.id = city AND region = ''region 1''',
    'SELECT region, count(*) FROM sale LEFT JOIN shop s ON s.id = shop LEFT JOIN city c ON c.id = city GROUP BY 1',
    'SELECT region, count(*) FROM sale LEFT JOIN (shop s JOIN city c ON c.id = city) ON s.id = shop GROUP BY 1',
    'SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city IN (SELECT guests FROM visit WHERE guests < 3)',
    'SELECT n, count(*) FROM sale JOIN (SELECT shop, count(*) AS n FROM visit GROUP BY 1) v USING (shop) GROUP BY 1',
    'SELECT label, count(*) FROM sale JOIN (VALUES (1, ''a''), (2, ''b''), (2, ''c'')) v (shop, label) USING (shop) GROUP BY 1',
    'SELECT count(*) FROM sale JOIN generate_series(1, 9) n ON item = n * 2',
    'WITH few AS MATERIALIZED (SELECT id FROM shop WHERE size = 1 UNION ALL SELECT 7)
     SELECT count(*) FROM sale JOIN few ON few.id = shop');

-- Filters, keys and arguments from either side, and a column that a primary key decides.
SELECT joined('SELECT s.id, name, count(*) FROM sale JOIN shop s ON s.id = shop WHERE size = 1 GROUP BY s.id',
    'SELECT s.id, name, count(*) FROM sale JOIN shop s ON s.id = shop WHERE size = 1 GROUP BY s.id, name',
    'SELECT count(*) FILTER (WHERE size = 1), count(*) FILTER (WHERE code = ''c1''), sum(price) FILTER (WHERE price > size)
     FROM sale JOIN shop s ON s.id = shop',
    'SELECT size, code, grouping(size), count(*) FROM sale JOIN shop s ON s.id = shop GROUP BY CUBE (size, code) HAVING sum(size) > 9',
    'SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE size = 1 OR code = ''c2''',
    'SELECT min(shop), max(shop), sum(shop) FROM sale JOIN shop s ON s.id = shop WHERE size > 0',
    'SELECT count(one), count(sale.id) FROM sale LEFT JOIN (SELECT id, 1 AS one FROM shop) s ON s.id = shop');
SELECT joined_inside('SELECT upper(name), size + shop % 2, avg(size), min(day) FROM sale JOIN shop s ON s.id = shop GROUP BY 1, 2');

-- Joins that return rows: from the heap, or from row values.
EXPLAIN (COSTS OFF) SELECT sale.id, name FROM sale JOIN shop s ON s.id = shop WHERE name = 'shop 7' AND note > name;
SELECT joined('SELECT sale.*, name FROM sale JOIN shop s ON s.id = shop JOIN item i ON i.id = item WHERE city = 3 AND brand < 9',
    'SELECT day, price * weight FROM sale JOIN item i ON i.id = item WHERE brand = 1',
    'SELECT sale.id, name FROM sale LEFT JOIN shop s ON s.id = shop
     WHERE item IN (SELECT id FROM item WHERE brand = 1) AND shop IN (SELECT shop FROM visit)',
    'SELECT array_agg(sale.id ORDER BY sale.id) FROM sale JOIN shop s ON s.id = shop JOIN item i ON i.id = item WHERE city = 3 AND brand < 9');

-- These are left to PostgreSQL.
SELECT joined_inside('SELECT count(*) FROM sale FULL JOIN shop s ON s.id = shop',
    'SELECT count(price) FROM shop s LEFT JOIN sale ON s.id = shop',
    'SELECT count(*) FROM sale WHERE shop NOT IN (SELECT shop FROM visit)',
    'SELECT count(*) FROM sale, LATERAL (SELECT * FROM visit v WHERE v.shop = sale.shop LIMIT 1) v WHERE item < 9',
    'SELECT count(*) FROM sale JOIN shop s ON s.id = shop AND size + random() < item + 9',
    'SELECT name FROM sale JOIN shop s ON s.id = shop WHERE city = 3 AND size = 3 FOR SHARE');
SELECT relation, node, used, reason FROM plwah_why_not('SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE city = 3') WHERE used;
SELECT relation, reason FROM plwah_why_not('SELECT count(note) FROM sale JOIN shop s ON s.id = shop') WHERE node = 'PlwahAggregate';

-- A star of twelve tables, which is too many for the planner to try every order.
SELECT left(verdict, strpos(verdict, ':'))
FROM (SELECT string_agg(format(', shop s%s', n), '') AS tables, string_agg(format(' AND s%s.id = item + %1$s', n), '') AS clauses
      FROM generate_series(1, 11) n) parts,
     joined_inside(format('SELECT s1.size, s11.city, count(*) FROM sale %s WHERE true %s GROUP BY 1, 2', tables, clauses)) verdict;
