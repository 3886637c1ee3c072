-- The plan nodes raise the errors that a sequential scan raises, and no others.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE UNLOGGED TABLE t AS
SELECT n % 10 AS a, CASE WHEN n % 10 > 0 THEN n % 7 END AS b, 'n' || n % 3 AS note,
       timestamptz '2000-01-01' + n % 5 * interval '1 day' AS at
FROM generate_series(1, 20000) n;
CREATE INDEX t_index ON t USING plwah (a, b, at);
CREATE TEMP TABLE o (x) AS VALUES (0), (1), (0);
VACUUM ANALYZE t, o;
-- The index has keys that no visible row has.
INSERT INTO t VALUES (-1, 1);
SELECT plwah_flush('t_index');
DELETE FROM t WHERE a = -1;
INSERT INTO t VALUES (-2, 1);

CREATE FUNCTION tenth(x int) RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN 10 / x; END';
CREATE FUNCTION by_both(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT split_part(by_scan, ':', 1) || ' / ' || by_aggregate
    FROM unnest(queries) query, by_scan(query), by_aggregate(query)
$$;

-- A value fails only if a visible row reaches it: for built-in arithmetic, a function of the user's
-- and a subquery alike. Of ANDed clauses the cheaper comes first, however they are written.
SELECT by_both(format('SELECT x, (SELECT count(*) FROM t WHERE %s) FROM o', format(guard, value)))
FROM unnest(ARRAY['10 / x', 'tenth(x)', '(SELECT 10 / x)']) value,
     unnest(ARRAY['a >= -2 OR b = %s', 'a >= 0 OR b = %s', 'a = -1 AND b = %s', 'a = -2 AND b = %s',
                  'b = %s + 0 AND a = -1', 'a = x - 1 AND b = %s + 0',
                  'a = 1 AND (b > 0 OR a = 1 OR a = %s)', '(a < 99 OR b = %s) IS NOT TRUE']) guard;

-- A clause that the index cannot evaluate guards too, and the planner's own choice keeps to that.
SELECT by_scan(query), as_planned(query) !~ 'WRONG'
FROM unnest(ARRAY['10 / x', 'tenth(x)']) value,
     unnest(ARRAY['a = -1 AND b = %s', 'a = 1 AND note = ''none'' AND b = %s',
                  'a = 1 AND note = ''n1'' AND b = %s',
                  'a = 1 AND note = (ARRAY[''n1''])[x] AND b = %s',
                  'a = 1 AND random() < 0 AND b = 0 + %s']) guard,
     format('SELECT x, (SELECT max(note) FROM t WHERE %s) FROM o', format(guard, value)) query;

-- The same where few rows are left for a wide range, which a scan would rather recheck in the heap.
CREATE TEMP TABLE wide AS
SELECT n % 10000 AS key, n AS serial, n % 2 AS b, 'n' AS note FROM generate_series(1, 20000) n;
CREATE INDEX ON wide USING plwah (key, serial, b);
VACUUM ANALYZE wide;
SELECT by_scan(VARIADIC each_of('SELECT (SELECT max(note) FROM wide WHERE key = 1 AND %s) FROM o',
    'serial BETWEEN 2 AND 10000 AND b = tenth(x)',
    'note = ''none'' AND (serial BETWEEN 2 AND 10000 OR b = 10 / x)'));

-- Not even the first value is computed for a table without rows.
BEGIN;
DELETE FROM t;
SELECT by_both('SELECT x, (SELECT count(*) FROM t WHERE b = 10 / x) FROM o',
               'SELECT count(*) FROM t WHERE b = (SELECT x FROM o)');
ROLLBACK;

-- FILTER, which the planner must not evaluate for an estimate either.
SET test.tenant = '';
SELECT by_aggregate(VARIADIC each_of('SELECT count(*) FILTER (WHERE %s) FROM t WHERE a > 4',
    $$current_setting('test.tenant') <> '' AND a = current_setting('test.tenant')::int$$,
    $$a = 1 AND b = current_setting('test.tenant')::int$$,
    $$a = 5 AND b = current_setting('test.tenant')::int$$,
    $$a > 1 OR b = ANY (ARRAY[tenth(0), 1])$$,
    $$a > 1 OR at > now() - interval '1000000 years'$$,
    $$a > 1 OR b = (SELECT x FROM o)$$));
SELECT by_aggregate('SELECT count(*) FILTER (WHERE b = tenth(0)) FROM t WHERE a = -1');

-- HAVING.
SELECT by_aggregate(format('SELECT a FROM t GROUP BY %s HAVING %s', keys, clauses))
FROM unnest(ARRAY['a', 'ROLLUP (a)']) keys,
     unnest(ARRAY['100 * count(*) / count(b) > 5 AND count(b) > 0',
                  'count(b) + 0 + 0 > 0 AND 100 / count(b) < 5']) clauses;

-- A setting that changes under a cached plan.
SET test.tenant = 3;
PREPARE guarded(int) AS
SELECT count(*) FROM t WHERE a = $1 AND b = current_setting('test.tenant')::int;
SET plan_cache_mode = force_generic_plan;
SELECT nodes_of('EXECUTE guarded(1)');
SET test.tenant = '';
EXECUTE guarded(-1);
EXECUTE guarded(1);
RESET plan_cache_mode;

-- The arms of a policy.
CREATE ROLE regress_plwah_tenant;
GRANT USAGE ON SCHEMA test TO regress_plwah_tenant;
GRANT SELECT ON t TO regress_plwah_tenant;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON t
    USING (a = current_setting('test.tenant')::int OR current_setting('test.admin')::bool);
SET test.tenant = 3;
SET ROLE regress_plwah_tenant;
SELECT by_both('SELECT count(*) FROM t WHERE a = 3', 'SELECT count(*) FROM t WHERE a = 4');

-- Values that do not fail cost no search for a row.
SET test.admin = off;
RESET ROLE;
VACUUM (INDEX_CLEANUP ON) t;
SET ROLE regress_plwah_tenant;
\set usual 'SELECT count(*) FROM t WHERE b = 2 AND at < now() - interval ''1 day'''
SELECT as_planned(:'usual'), counter('Heap Pages Checked', :'usual');
RESET ROLE;
DROP OWNED BY regress_plwah_tenant;
DROP ROLE regress_plwah_tenant;

CREATE MATERIALIZED VIEW v AS SELECT n % 10 AS a FROM generate_series(1, 50000) n;
CREATE INDEX v_index ON v USING plwah (a);
VACUUM ANALYZE v;
SELECT as_planned('SELECT count(*) FROM v WHERE a = 1');
REFRESH MATERIALIZED VIEW v WITH NO DATA;
SELECT count(*) FROM v WHERE a = 1;
SELECT * FROM v WHERE a = 1;

-- A join's earlier clause guards a value too, and so does a LIMIT that an earlier alternative meets.
CREATE TABLE padded AS SELECT n % 100 AS a, n % 97 AS b, 0 AS z, repeat('x', 100) AS pad FROM generate_series(1, 20000) n;
CREATE INDEX ON padded USING plwah (a, b);
CREATE TABLE divisors (d) AS VALUES (0), (2);
VACUUM ANALYZE padded, divisors;
SELECT as_planned('SELECT a, pad FROM divisors JOIN padded ON z <> d AND a > 195 / d',
                  'SELECT a, pad FROM padded WHERE b = 1 AND (a = 1 OR a = (SELECT tenth(0))) LIMIT 1',
                  'SELECT a, pad FROM padded WHERE b = 1 AND (a = 1 OR a = (SELECT tenth(0))) ORDER BY pad LIMIT 1');

-- Such a clause is not tested on pairs that a hash join would never form: here those with b = 0.
CREATE FUNCTION next_of(int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1 + 1; END';
CREATE TABLE few AS SELECT a, n AS b, 0 AS z FROM (VALUES (0, 0), (1, 1), (3, 3)) v (a, n), generate_series(1, 10);
INSERT INTO few SELECT n + 10, 1, 0 FROM generate_series(1, 20000) n;
CREATE INDEX ON few USING plwah (a);
ANALYZE few;
SELECT as_planned('SELECT a, b FROM divisors JOIN few ON a = next_of(d) AND 100 / (b + d * z) > 0');
-- A NULL in one of a join's keys spares the row the later ones, on either side.
CREATE TABLE facts AS SELECT nullif(n % 7, 0) AS b, n % 7 AS c FROM generate_series(1, 50000) n;
CREATE INDEX ON facts USING plwah (b, c);
CREATE TABLE sides AS SELECT nullif(n % 7, 0) AS b, n % 7 AS c FROM generate_series(1, 70) n;
VACUUM ANALYZE facts, sides;
SELECT as_planned('SELECT count(*) FROM facts f JOIN sides s ON s.b = f.b AND s.c = 9 / f.c',
                  'SELECT count(*) FROM facts f JOIN sides s ON s.b = f.b AND 9 / s.c = f.c',
                  'SELECT count(*) FROM facts f JOIN (SELECT b, ROW(b, c) AS r FROM sides OFFSET 0) s ON s.b = f.b AND (s.r).f2 <= f.c');
-- A sum of money overflows only in its result, whichever rows are added first.
CREATE TABLE books AS SELECT 1 AS g, 0::money AS m FROM generate_series(1, 1000);
INSERT INTO books VALUES (1, '-90000000000000000'), (2, '90000000000000000');
CREATE INDEX ON books USING plwah (g, m);
INSERT INTO books VALUES (1, '90000000000000000'), (1, '90000000000000000');
SELECT by_aggregate('SELECT sum(m) FROM books WHERE g = 1', 'SELECT sum(m) FROM books');
