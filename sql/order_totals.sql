-- A page with its total: the index computes an aggregate OVER (), and the page stops early.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t (id int, g int, price numeric, other int, filler text);
INSERT INTO t SELECT n, n % 4, nullif(n * 37 % 1009, 5) / 4.0, n % 3, repeat('x', 200) FROM generate_series(1, 20000) n;
CREATE INDEX ON t USING plwah (g, price, id);
VACUUM ANALYZE t;

SELECT as_planned(query), counter('Heap Pages Checked', query) < 30 AS few_pages
FROM unnest(each_of('SELECT id, filler, %s ORDER BY price, id LIMIT 10',
    'count(*) OVER () FROM t WHERE g = 1',
    'count(*) OVER () FROM t',
    '1 + count(price) OVER w, sum(price) FILTER (WHERE id > 99) OVER w FROM t WHERE g < 3 WINDOW w AS ()',
    'max(price) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) FROM t WHERE g = 2')) query;

-- Within other queries, whose columns the total may use.
SELECT as_planned(
    'SELECT n, id, total FROM generate_series(0, 4) n,
         LATERAL (SELECT id, sum(g + n) OVER () AS total FROM t WHERE g <= n ORDER BY id LIMIT 2) page ORDER BY n, id',
    'WITH page AS MATERIALIZED (SELECT id, count(*) OVER () FROM t WHERE g = 1 ORDER BY id LIMIT 3) TABLE page',
    'SELECT id, count(*) OVER () AS total FROM t WHERE g = 1 ORDER BY id LIMIT 5 OFFSET 4998');

-- These windows do not span all rows, or the index could not compute them.
CREATE FUNCTION has_window(query text) RETURNS bool LANGUAGE sql
RETURN (SELECT bool_or(node->>'Node Type' = 'WindowAgg') FROM plan_nodes(query) node);
SELECT query, has_window(query), (judge_nodes(query)).verdict !~ 'WRONG|fail' AS is_right
FROM unnest(each_of('SELECT %s ORDER BY 1 LIMIT 3',
    'count(*) OVER (PARTITION BY id % 3) FROM t WHERE g = 1', 'count(*) OVER (ORDER BY id) FROM t WHERE g = 1',
    'count(*) OVER (ROWS UNBOUNDED PRECEDING) FROM t WHERE g = 1',
    'count(*) OVER (RANGE UNBOUNDED PRECEDING EXCLUDE CURRENT ROW) FROM t WHERE id < 99',
    'count(*) OVER () + row_number() OVER () FROM t WHERE g = 1', 'bit_or(id) OVER () FROM t WHERE g = 1',
    'count(*) OVER () FROM t GROUP BY g', 'count(*) OVER () FROM t WHERE other = 1', 'sum(other) OVER () FROM t',
    'count(*) OVER () FROM t WHERE g < random() + 9', 'count(*) OVER () FROM t TABLESAMPLE SYSTEM (9) REPEATABLE (1)')) query;

-- The total counts only what the policies show, and needs the same privileges.
CREATE ROLE regress_totals;
GRANT USAGE ON SCHEMA test TO regress_totals;
GRANT SELECT (id, g) ON t TO regress_totals;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY cheap ON t USING (price < 100);
SET ROLE regress_totals;
SELECT as_planned(VARIADIC each_of('SELECT id, count(%s) OVER () FROM t WHERE g = 1 ORDER BY id LIMIT 3', '*', 'price'));
RESET ROLE;
DROP OWNED BY regress_totals;
DROP ROLE regress_totals;
