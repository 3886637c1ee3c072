-- What PlwahAggregate computes, and what it leaves to the ordinary planner.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t AS
SELECT n AS id, nullif(n % 5, 4) AS a, nullif('v' || n % 3, 'v0') AS b, n % 4 = 0 AS flag,
       (n % 11)::varchar AS word, n % 13 AS other
FROM generate_series(1, 1000) n;
CREATE INDEX t_index ON t USING plwah (a, b, flag, word, (id / 100));
DELETE FROM t WHERE a = 3;
VACUUM (ANALYZE, INDEX_CLEANUP ON) t;
-- The groups 2 and 3 have only dead rows, of which the index knows the latter; 7 is only pending.
DELETE FROM t WHERE a = 2;
INSERT INTO t VALUES (0, 7, 'v7', NULL, NULL, 0), (0, 8, 'v8', NULL, NULL, 0);
DELETE FROM t WHERE a = 8;
SELECT * FROM verified('t_index');

SELECT by_aggregate(
    'SELECT count(*), count(a), count(DISTINCT b), min(b), max(a), sum(a), avg(a) FROM t',
    'SELECT count(1), count(''x'') FILTER (WHERE flag) FROM t',
    'SELECT count(*), count(DISTINCT a), min(a), sum(a), avg(a) FROM t WHERE a = 2',
    'SELECT bool_and(flag), bool_or(flag), every(flag), min(word), max(DISTINCT a) FROM t',
    'SELECT a, count(*) FROM t GROUP BY a',
    'SELECT a, count(*) FROM t WHERE a = 2 GROUP BY a',
    'SELECT count(*) FROM t GROUP BY a, b',
    'SELECT FROM t GROUP BY a',
    'SELECT a, a, sum(a), count(DISTINCT a) FROM t GROUP BY 1, 2',
    'SELECT a, b, count(*) FROM t WHERE a = 1 GROUP BY a, b',
    'SELECT id / 100 + 1, max(id / 100) FROM t GROUP BY id / 100',
    'SELECT DISTINCT a, word FROM t WHERE flag',
    'SELECT DISTINCT b FROM t ORDER BY b DESC NULLS LAST LIMIT 2',
    'SELECT DISTINCT count(*) FROM t GROUP BY word');

-- FILTER does not decide which groups there are.
SELECT by_aggregate(
    'SELECT a, count(*) FILTER (WHERE flag), min(b) FILTER (WHERE NOT flag OR a = 1) FROM t GROUP BY a',
    'SELECT a, sum(a) FILTER (WHERE false), count(*) FILTER (WHERE NULL) FROM t GROUP BY a',
    'SELECT count(DISTINCT b) FILTER (WHERE a = (SELECT 1)), count(DISTINCT b) FROM t',
    'SELECT count(*) FILTER (WHERE a = 1 / (SELECT 0)) FROM t WHERE a = 2',
    'SELECT count(*) FILTER (WHERE a = 1 / (SELECT 0)) FROM t',
    'SELECT count(*) FILTER (WHERE a IS NULL OR a >= 0 OR a = (SELECT generate_series(1, 2))) FROM t');

SELECT by_aggregate(VARIADIC each_of('SELECT a, b, grouping(b, a), count(*), sum(a) FROM t %s',
    'GROUP BY ROLLUP (a, b)', 'GROUP BY CUBE (a, b)', 'GROUP BY a, ROLLUP (b)', 'GROUP BY a, b',
    'GROUP BY GROUPING SETS (a, a, b, (), ())', 'GROUP BY DISTINCT ROLLUP (a, b), ROLLUP (a)',
    'WHERE a = 2 GROUP BY GROUPING SETS (a, b, (), ())', 'WHERE a = 1 GROUP BY ROLLUP (a, b)',
    'WHERE (SELECT false) GROUP BY ROLLUP (a, b)', 'GROUP BY ROLLUP (a, b) HAVING a IS NULL',
    'GROUP BY CUBE (a, b) HAVING grouping(a) = 1 OR b = ''v1''',
    'GROUP BY CUBE (a, b) ORDER BY 3, 1, 2 LIMIT 4'));
SELECT by_aggregate(
    'SELECT count(*) FROM t GROUP BY ()',
    'SELECT coalesce(a, -1), a IS NULL, id / 100, NOT flag FROM t GROUP BY ROLLUP (a, id / 100, flag)',
    'SELECT a, (SELECT grouping(a)), (SELECT count(b)) FROM t GROUP BY ROLLUP (a)');

-- Above the node.
SELECT by_aggregate(
    'SELECT a FROM t GROUP BY a HAVING count(*) > 1 AND max(b) < ''v7''',
    'SELECT a, count(*) FROM t GROUP BY a HAVING a > 0',
    'SELECT count(*) FROM t HAVING count(*) < 0',
    'SELECT count(*) FROM t HAVING (SELECT false)',
    'SELECT a FROM t GROUP BY a HAVING count(*) IN (SELECT generate_series(a + 200, 200))',
    'SELECT word FROM t GROUP BY word ORDER BY count(*) DESC, word LIMIT 3 OFFSET 1',
    'SELECT a, round(100.0 * count(*) / sum(count(*)) OVER (), 1) FROM t GROUP BY a',
    'SELECT a, generate_series(1, count(DISTINCT b)) FROM t GROUP BY a',
    'SELECT 1 / (count(*) - 1) FROM t GROUP BY a',
    'SELECT * FROM (SELECT a, count(*) FROM t GROUP BY a) s WHERE a > 0 AND count > 1',
    'SELECT count(*) FROM (SELECT * FROM t WHERE flag) s WHERE a = 1',
    'SELECT min(a) FROM t UNION ALL SELECT count(*) FROM t WHERE b IS NULL');

-- No clause is dropped: the node has it, or the query is not the node's.
SELECT by_aggregate(VARIADIC each_of('SELECT count(*) FROM t %s',
    'WHERE (SELECT false)', 'WHERE a = 1 AND now() < ''2000-01-01''',
    'WHERE NOT EXISTS (SELECT FROM generate_series(1, 1))', 'WHERE false',
    'WHERE random() < 0', 'WHERE a = 1 AND other = 1', 'WHERE a = other',
    'WHERE a IN (SELECT generate_series(1, 2))', 'WHERE a NOT IN (SELECT generate_series(1, 2))',
    'WHERE a = (SELECT other)', 'WHERE ctid = ''(0,1)''', 'TABLESAMPLE BERNOULLI (0)',
    'JOIN generate_series(1, 2) ON true'));
SELECT by_aggregate(VARIADIC each_of('SELECT %s FROM t',
    'count(*) FILTER (WHERE other = 1)', 'count(*) FILTER (WHERE random() < 0)', 'count(other)',
    'count(t)', 'count(DISTINCT 1)', 'sum(a + other)', 'sum(DISTINCT a)',
    'sum(a ORDER BY b)', 'count(DISTINCT (a, b))', 'bit_or(a)', 'count(*) OVER ()',
    'percentile_disc(0.5) WITHIN GROUP (ORDER BY a)', 'DISTINCT ON (a) a', 'DISTINCT other',
    'DISTINCT a, generate_series(1, 2)'));
SELECT by_aggregate('SELECT count(*) FROM (SELECT * FROM t LIMIT 5) s',
                    'SELECT count(*) FROM (SELECT * FROM t FOR UPDATE) s');

-- A user's aggregate is not PostgreSQL's, whatever its name.
CREATE AGGREGATE test.max(int) (sfunc = int4pl, stype = int, sortop = >);
SELECT by_aggregate('SELECT test.max(a) FROM t');

-- A column that depends on the primary key need not be grouped by.
CREATE TEMP TABLE keyed (id int PRIMARY KEY, a int);
INSERT INTO keyed SELECT n, n % 3 FROM generate_series(1, 10) n;
CREATE INDEX ON keyed USING plwah (id, a);
SET enable_indexscan = off;
SELECT by_aggregate('SELECT id, a, count(*) FROM keyed GROUP BY id',
                    'SELECT count(*) FROM t LEFT JOIN keyed ON keyed.id = t.id WHERE flag');

CREATE MATERIALIZED VIEW stored AS SELECT n % 3 AS a FROM generate_series(1, 10) n;
CREATE INDEX ON stored USING plwah (a);
SELECT by_aggregate('SELECT count(*) FROM stored WHERE a = 1');
REFRESH MATERIALIZED VIEW stored WITH NO DATA;
SELECT by_aggregate('SELECT count(*) FROM stored WHERE a = 1');

TRUNCATE t;
SELECT by_aggregate('SELECT count(*), min(a), sum(a) FROM t', 'SELECT DISTINCT a FROM t',
                    'SELECT a, count(*) FROM t GROUP BY ROLLUP (a)');

-- Under grouping sets, the planner wraps the columns of a view in placeholders.
CREATE TEMP TABLE viewed AS SELECT n % 10 AS a, n % 7 AS b FROM generate_series(1, 1000) n;
CREATE INDEX ON viewed USING plwah (a, b);
CREATE TEMP VIEW both_columns AS SELECT a, b FROM viewed;
SELECT by_aggregate('SELECT a, count(*) FROM both_columns WHERE b = 1 GROUP BY ROLLUP (a)',
                    'SELECT b, count(*) FILTER (WHERE a < 5) FROM both_columns WHERE b > 1 GROUP BY CUBE (b)');
