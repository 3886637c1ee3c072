-- Arguments, FILTERs and conditions that PlwahAggregate computes from the values of its rows.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE t (id int, g int, a int2, b int4, c int8, word text, price numeric(10, 2))
    WITH (autovacuum_enabled = off);
INSERT INTO t SELECT n, n % 10, nullif(n % 301 - 150, 9), n * 7919 % 100000, n::int8 * n,
                     'w' || n % 40, n % 5000 / 100.0
FROM generate_series(1, 30000) n;
CREATE INDEX t_index ON t USING plwah (g, a, b, word) INCLUDE (c, price);
VACUUM ANALYZE t;

-- The planner's own choice, and no heap page is read.
SELECT as_planned('SELECT word, sum(price * a), avg(c) FROM t WHERE g < 5 GROUP BY word',
                  'SELECT count(*) FROM t WHERE a < g AND price > 10');
SELECT counter(field, 'SELECT word, sum(price * a) FROM t WHERE g < 5 GROUP BY word')
FROM unnest(ARRAY['Heap Pages Checked', 'Rows from Row Values']) field;
EXPLAIN (COSTS OFF) SELECT word, sum(price * a) FROM t WHERE g < 5 AND a < g AND c > 9 GROUP BY word;

-- The groups come in the order that ORDER BY asks for.
\set ordered 'SELECT a, word, sum(b) FROM t WHERE g = 1 AND (a < -149 OR a IS NULL) AND word < ''w3'' '
\set ordered :ordered 'GROUP BY word, a ORDER BY a DESC, word'
SET plwah.enable_scan = off;
SELECT count(*) FROM plan_nodes(:'ordered');
:ordered;
RESET plwah.enable_scan;

-- Pending, deleted and updated rows.
INSERT INTO t SELECT -id, g, a + 1, b, c, word || '!', price FROM t WHERE id % 200 = 0;
DELETE FROM t WHERE id % 97 = 0;
UPDATE t SET price = price + 1, c = NULL WHERE id % 1009 = 0;

SELECT by_aggregate(VARIADIC each_of('SELECT g, sum(%1$s), count(%1$s), max(%1$s) FROM t GROUP BY g',
    'a + b', 'b::int8 * a - c', 'b / (g + 1)', 'b % 7', '-a', 'b / -1', 'abs(a)', 'greatest(a, g)',
    '(a < g)::int', 'CASE WHEN a IS NULL THEN 1 WHEN NOT a > 0 OR b < 9 THEN g END',
    'CASE word WHEN ''w1'' THEN b WHEN ''w2'' THEN -b ELSE 0 END', 'length(word) * a', 'nullif(g, a)',
    '(SELECT 3) * a', 'NULL::int', 'hashtext(word)', 'hashint4(a + b) % 10', '(hashint4(b) < 0)::int',
    'a + hashint4(1)', 'c::float8::int8'));
SELECT by_aggregate(VARIADIC each_of('SELECT word, count(*), sum(b) FROM t WHERE %s GROUP BY word',
    'a < g', 'a + g = b % 100', 'g = 1 AND c > 1e8', 'c IS NULL', 'price * 100 > b OR a IS NULL',
    'word LIKE ''w1%''', '(a > g) IS NOT TRUE', 'g IN (a, 3)', 'a > b + 1000'));
SELECT by_aggregate(VARIADIC each_of('SELECT count(*) FILTER (WHERE %1$s), sum(c) FILTER (WHERE %1$s),
                                             min(b) FILTER (WHERE %1$s), count(DISTINCT a) FILTER (WHERE %1$s) FROM t',
    'g = 1', 'a > g', 'price < 1', 'word ~ ''3$'' AND g < 5'));

-- An error arises exactly if a row that PostgreSQL would compute it for has one.
SELECT by_aggregate(VARIADIC each_of('SELECT %s',
    'sum(a * a * a) FROM t', 'sum(a * a * a) FROM t WHERE a BETWEEN -30 AND 30',
    'sum(b * b) FROM t', 'sum(b * b) FROM t WHERE b < 46341', 'sum(c * c * b) FROM t', 'sum((3 * c)::int4) FROM t',
    'sum(b / g) FROM t', 'sum(b / g) FROM t WHERE g <> 0', 'sum(b / g) FILTER (WHERE g > 0) FROM t',
    'sum(b / g) FILTER (WHERE g + a > a) FROM t', 'sum(CASE WHEN g <> 0 THEN b / g END) FROM t',
    'sum(price / g) FROM t', 'count(*) FROM t WHERE g = 0 OR b / g > a',
    'count(*) FROM t WHERE g > a - a AND b / g + a + a > 9',
    'sum(substr(word, 2)::int) FROM t', 'sum(substr(word, 2)::int) FROM t WHERE word !~ ''!''',
    'sum(a + 1 / (SELECT 0)) FROM t WHERE a > b + 1000',
    'count(*) FROM t WHERE b < a - 1000 AND g = 1 + 1 / (SELECT 0) + (SELECT 1)'));

-- The index still has the keys of deleted rows.
DELETE FROM t WHERE g = 0 OR word ~ '!';
SELECT by_aggregate('SELECT sum(100 / g) FROM t', 'SELECT sum(substr(word, 2)::int) FROM t');

-- A function sees no row that a policy hides.
CREATE FUNCTION leak(int) RETURNS int LANGUAGE plpgsql STABLE COST 0.0001
    AS 'BEGIN IF $1 = 7 THEN RAISE ''saw %'', $1; END IF; RETURN $1; END';
CREATE ROLE regress_plwah_reader;
GRANT USAGE ON SCHEMA test TO regress_plwah_reader;
GRANT SELECT ON t TO regress_plwah_reader;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY by_keys ON t USING (g <> 7);
SET ROLE regress_plwah_reader;
\set leaks 'SELECT by_aggregate(''SELECT sum(leak(g)) FROM t'', ''SELECT count(*) FROM t WHERE leak(g) > 2'', '
\set leaks :leaks '''SELECT count(*) FILTER (WHERE leak(g) > 2) FROM t'', ''SELECT max(b) FROM t WHERE leak(g) < a'');'
:leaks
RESET ROLE;
ALTER POLICY by_keys ON t USING (g + b - b <> 7);
SET ROLE regress_plwah_reader;
:leaks
RESET ROLE;
ALTER TABLE t DISABLE ROW LEVEL SECURITY;
DROP OWNED BY regress_plwah_reader;
DROP ROLE regress_plwah_reader;

-- The node runs again when a parameter of an argument or a condition changes.
SELECT by_aggregate('SELECT n, (SELECT sum(a * (n + g)) FROM t WHERE g = 1) FROM generate_series(1, 3) n',
                    'SELECT n, (SELECT count(*) FROM t WHERE a + g = n) FROM generate_series(1, 3) n');

-- An index's expression stands for itself inside a larger one.
CREATE TABLE e AS SELECT n % 7 AS g, n AS x, n % 13 AS y FROM generate_series(1, 5000) n;
CREATE INDEX ON e USING plwah (g, (x * y));
SELECT by_aggregate('SELECT g, sum(x * y + g) FROM e WHERE x * y > g GROUP BY g');

-- These are left to other plans.
SELECT by_aggregate(VARIADIC each_of('SELECT %s', 'sum(x + y) FROM e', 'count(a + random()) FROM t',
    'sum((SELECT y FROM e WHERE x = t.g)) FROM t WHERE b = 1', 'sum(a) FROM t WHERE a < id', 'sum(DISTINCT a) FROM t'));

-- Groups beyond work_mem, and parallel plans of every shape.
VACUUM t;
\set shapes 'SELECT by_aggregate(VARIADIC each_of(''SELECT %s'', '
\set shapes :shapes '''b, word, sum(price), max(word || a), var_pop(c) FROM t GROUP BY b, word'', '
\set shapes :shapes '''g, a, count(DISTINCT b), avg(c) FROM t WHERE a < b GROUP BY CUBE (g, a) HAVING sum(c) > 9'', '
\set shapes :shapes '''DISTINCT word, g FROM t'', ''stddev(a * (SELECT 2.5)) FROM t'', ''sum(a * c) FROM t WHERE a > b + 1000''));'
SET work_mem = 64;
:shapes
RESET work_mem;
CALL favour_parallel_plans();
SET parallel_leader_participation = off;
SET max_parallel_workers_per_gather = 4;
:shapes
EXPLAIN (COSTS OFF) SELECT g, sum(price * a) FROM t WHERE a < b GROUP BY g HAVING sum(c) > 9;
SET enable_material = off;
SELECT by_aggregate('SELECT * FROM generate_series(1, 3) n
                     LEFT JOIN (SELECT g, sum(price * a) FROM t WHERE a < b GROUP BY g) sums ON n < g');
