-- PlwahScan evaluates any nesting of AND, OR and NOT with three-valued logic.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- Every combination of values and NULL: as built, and again in the pending list.
CREATE TEMP VIEW combinations AS
SELECT * FROM unnest('{1, 2, 3, NULL}'::int[]) a, unnest('{x, y, NULL}'::text[]) b,
              unnest('{t, f, NULL}'::bool[]) p, unnest('{t, f, NULL}'::bool[]) q,
              generate_series(1, 2) other;
CREATE TEMP TABLE t AS TABLE combinations;
CREATE INDEX t_index ON t USING plwah (a, b, p, q);
INSERT INTO t TABLE combinations;
SELECT * FROM verified('t_index');

SELECT by_scan(VARIADIC each_of('SELECT ctid FROM t WHERE %s',
    'p', 'NOT p', 'p = true', 'p <> true', 'p IS TRUE', 'p IS NOT TRUE', 'p IS FALSE',
    'p IS NOT FALSE', 'p IS UNKNOWN', 'p IS NOT UNKNOWN', 'p OR NOT p', 'NOT (p AND q)',
    'a NOT IN (1, 2)', 'a NOT IN (1, NULL)', $$a <> ALL ('{1, 3}')$$, $$a <> ALL ('{}')$$,
    $$NOT a = ANY ('{}')$$, $$a > ALL ('{1, 2}')$$, $$a = ALL ('{2, 2}')$$, 'a NOT BETWEEN 2 AND 3',
    'a IS DISTINCT FROM 1', '1 IS NOT DISTINCT FROM a', 'a IS DISTINCT FROM (SELECT NULL::int)',
    $$a = 1 OR b = 'x' AND NOT (p OR a > 2)$$));

-- Each test under each truth test, alone and joined with another: TRUE, FALSE and NULL all count.
CREATE FUNCTION unknown(anyelement) RETURNS anyelement STABLE LANGUAGE plpgsql
    AS 'BEGIN RETURN NULL; END';
CREATE TEMP TABLE tests AS SELECT unnest(ARRAY[
    'p', 'a < 2', 'a IN (1, NULL)', 'a NOT IN (1, NULL)', $$a <> ALL ('{}')$$,
    $$a >= ALL ('{2, NULL}')$$, 'a = ANY (unknown(ARRAY[1]))', 'a = unknown(1)',
    $$b IS DISTINCT FROM 'x'$$, 'b IS NULL']) AS test;
SELECT verdict, count(*), sum(rows)
FROM tests,
     unnest('{%s, %s AND q, %s OR q, %s OR unknown(true) OR NOT q}'::text[]) junction,
     unnest('{(%s) IS TRUE, NOT (%s), (%s) IS NOT TRUE, (%s) IS NOT FALSE}'::text[]) truth,
     by_scan('SELECT ctid FROM t WHERE ' || format(truth, format(junction, test))) line,
     regexp_match(line, '^(.*?) \((\d+)\):') part,
     LATERAL (SELECT coalesce(part[1], line), part[2]::int) judged(verdict, rows)
GROUP BY verdict ORDER BY verdict;

-- What the index cannot evaluate stays a filter, or leaves the query to the ordinary planner.
SELECT by_scan(VARIADIC each_of('SELECT ctid FROM t WHERE %s',
    'p AND other = 1', 'p AND (a = 1 OR other = 1)', 'p AND a = other', 'q AND (a < 2) IS UNKNOWN',
    $$p AND b LIKE 'x%'$$, $$p AND b > 'X' COLLATE "POSIX"$$, 'p AND a < 2 + random() * 0',
    'p AND a IN (SELECT 1 UNION SELECT 2) IS TRUE', 'p AND (a, b) < (2, ''y'')',
    'a = 1 OR other = 1', 'p = q'));

-- Clauses without columns, and a sample.
SELECT by_scan(
    'SELECT ctid FROM t WHERE p AND (SELECT false)',
    'SELECT ctid FROM t WHERE p AND now() IS NOT NULL',
    'SELECT ctid FROM t WHERE (SELECT true) OR p',
    'SELECT ctid FROM t WHERE p AND random() < 0',
    'SELECT ctid FROM t TABLESAMPLE BERNOULLI (0) WHERE p');

-- An operand is not computed where the executor would not get to it, and fails where it would.
SELECT by_scan(VARIADIC each_of('SELECT ctid FROM t WHERE %s',
    '(SELECT 0) = 0 OR a = 1 / (SELECT 0)', '(SELECT 0) = 1 OR a = 1 / (SELECT 0)',
    'p AND (a IS NULL OR a > 0 OR a = 1 / (SELECT 0))',
    'p AND (a IS NULL OR a > 1 OR a = 1 / (SELECT 0))'));

-- System columns, whole rows and no columns at all.
SELECT by_scan(VARIADIC each_of('SELECT %s FROM t WHERE NOT p',
    'tableoid, xmin, cmin, ctid', 't', '', 'a + other, upper(b)'));
