-- Join keys that are NULL, repeated, absent or of other types, and sides that do not fit in memory.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/star.sql

CREATE FUNCTION aggregated_inside(query text) RETURNS text LANGUAGE sql SET plwah.enable_scan = off
    AS 'SELECT joined_inside(query)';

-- Just the number of a query's rows, if it was right and the node did its joins.
CREATE FUNCTION rows_by(node text, verdict text) RETURNS text LANGUAGE sql
RETURN CASE WHEN verdict NOT LIKE node || ' %' THEN verdict
            ELSE substring(verdict FROM '\((\d+)\)') || CASE WHEN verdict ~ 'in batches' THEN ' in batches' ELSE '' END END;

-- An inner, a left, a semi and an anti join on a condition: each one's groups, and some of its rows.
CREATE FUNCTION kinds(side text, condition text, shown text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(concat(rows_by('PlwahAggregate', groups), ' and ', rows_by('PlwahScan', rows)), ', ' ORDER BY number)
    FROM unnest(ARRAY['FROM sale JOIN %1$s ON %2$s WHERE true', 'FROM sale LEFT JOIN %1$s ON %2$s WHERE true',
                      'FROM sale WHERE EXISTS (SELECT FROM %1$s WHERE %2$s)',
                      'FROM sale WHERE NOT EXISTS (SELECT FROM %1$s WHERE %2$s)']) WITH ORDINALITY AS kinds (kind, number),
         format(kind, side, condition) joins,
         LATERAL (SELECT CASE WHEN number <= 2 THEN shown ELSE 'sale.code' END) AS shown (expression),
         aggregated_inside(format('SELECT %s, count(*), sum(price) %s AND day < ''2024-03-01'' GROUP BY 1', expression, joins)) groups,
         joined_inside(format('SELECT %s, sale.id %s AND item IN (SELECT guests FROM visit)', expression, joins)) rows
$$;

SELECT kinds('visit v', 'v.shop = sale.shop', 'guests');
SELECT kinds('visit v', 'v.shop = sale.shop AND v.code = sale.code', 'guests');
SELECT kinds('visit v', 'v.shop = sale.shop AND guests > price', 'guests');
SELECT kinds('visit v', 'v.shop + 1 = sale.shop % 50 AND sale.item > 50', 'guests');
SELECT kinds('visit v', 'v.code = sale.code', 'v.shop');
SELECT kinds('visit v', 'v.shop = sale.shop AND guests + 0 < 0', 'guests');

-- Across types; sparse integers; and equal values that look different.
SELECT kinds('shop s', 's.size = sale.item', 'city');
SELECT kinds('shop s', 's.id * 1000000000000000 = sale.item * 1000000000000000', 'city');
SELECT kinds('item i', 'i.weight = sale.price AND i.id < 9', 'brand');
SELECT kinds('visit v', 'v.guests::float4 = sale.price::float8', 'guests');
SELECT kinds('visit v', 'v.code::name = sale.code COLLATE "C" AND guests < 9', 'guests');
SELECT kinds('visit v', 'timestamp ''2024-01-01'' + guests * interval ''12 hours'' = day', 'guests');
SELECT kinds('visit v', 'v.guests::money = sale.price::money', 'guests');

-- Without a key, only an inner join is taken.
SELECT joined_inside('SELECT region, count(*) FROM sale JOIN city c ON shop BETWEEN c.id * 2 AND c.id * 3 GROUP BY 1',
    'SELECT count(*) FROM sale JOIN city c ON timestamptz ''2024-01-01'' + c.id * interval ''12 hours'' = day',
    'SELECT region, count(*) FROM sale LEFT JOIN city c ON shop BETWEEN c.id * 2 AND c.id * 3 GROUP BY 1');

-- What the ON of a left join drops differs from what its WHERE does.
SELECT joined_inside('SELECT size, count(*) FROM sale LEFT JOIN shop s ON s.id = shop AND code = ''c1'' GROUP BY 1',
    'SELECT size, count(*) FROM sale LEFT JOIN shop s ON s.id = shop WHERE coalesce(size, 9) > 3 GROUP BY 1',
    'SELECT count(*) FROM sale LEFT JOIN visit v USING (shop) WHERE v.shop IS NULL',
    'SELECT count(*) FROM sale LEFT JOIN visit v USING (shop) WHERE guests IS NULL OR guests > 90',
    'SELECT count(*) FROM sale JOIN visit a USING (shop) JOIN visit b ON b.shop = a.guests LEFT JOIN visit c ON c.shop = item',
    'SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE s.id = 7');

-- An expression sees only the rows that reach it.
SELECT joined_inside('SELECT sum(100 / shop) FROM sale JOIN shop s ON s.id = shop WHERE size > 0',
    'SELECT sum(100 / size) FROM sale JOIN shop s ON s.id = shop WHERE shop % 5 > 0',
    'SELECT sum(100 / size) FROM sale JOIN shop s ON s.id = shop',
    'SELECT count(*) FILTER (WHERE item = 1 / (SELECT 0)) FROM sale JOIN shop s ON s.id = shop WHERE s.id >= 300',
    'SELECT count(*) FROM sale JOIN shop s ON s.id = shop WHERE 1 / size > 0 AND (SELECT false)');

-- Sides that outgrow memory, one of them with a single key.
CREATE TABLE big AS SELECT n % 2500 + 50 AS id, n % 3 AS part, 'c' || n % 2000 AS code FROM generate_series(1, 6000) n;
ANALYZE big;
SET work_mem = 64;
SET hash_mem_multiplier = 1;
SELECT kinds('big b', 'b.id = item', 'part');
SELECT kinds('big b', 'b.id = sale.shop + 200 AND part < price', 'part');
SELECT kinds('big b', 'b.code = sale.code', 'part');
SELECT kinds('big b', 'b.part / 3 + 7 = sale.item AND b.id > price', 'part');
SELECT joined_inside('SELECT a.part, b.part, count(*) FROM sale LEFT JOIN big a ON a.id = item JOIN big b ON b.id = shop + 200 GROUP BY 1, 2');
RESET ALL;
SET search_path = test, public;
SET jit = off;

-- A key that is too long for the index.
CREATE TABLE long AS SELECT string_agg(md5(n::text), '') AS code, 1 AS mark FROM generate_series(1, 400) n UNION ALL SELECT 'c1', 2;
INSERT INTO sale (id, item, day, code) SELECT n, 1, '2024-01-01', code || repeat('x', n) FROM long, generate_series(0, 1) n;
SELECT FROM plwah_flush('sale_shop_item_day_code_price_idx');
ANALYZE long;
SELECT kinds('long l', 'l.code = sale.code', 'mark');
