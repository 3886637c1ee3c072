-- Aggregates over subqueries and WITH clauses, and counts of columns that the index lacks.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE t (id int PRIMARY KEY, a int, b int, x float8, other int, note text) WITH (autovacuum_enabled = off);
INSERT INTO t SELECT n, n % 10, n % 97, 1.0 / n, nullif(n % 3, 0), repeat('n', 80) FROM generate_series(1, 20000) n;
CREATE INDEX ON t USING plwah (a, b, x);
CREATE VIEW newest AS SELECT * FROM t ORDER BY id DESC;
CREATE VIEW guarded WITH (security_barrier) AS SELECT * FROM t WHERE a > 0 OFFSET 0;
VACUUM ANALYZE t;

SELECT as_planned('SELECT count(*) FROM (SELECT id FROM t WHERE a = 1 OFFSET 0) s',
    'SELECT count(*) FROM (SELECT 1, note FROM t WHERE a = 1 ORDER BY other) s',
    'SELECT b, sum(twice) FROM (SELECT b, 2 * a AS twice FROM t ORDER BY note OFFSET NULL) s GROUP BY b HAVING count(*) > 206',
    'SELECT DISTINCT a FROM (SELECT * FROM newest WHERE b < 50 OFFSET 0) s',
    'SELECT count(*) FROM newest WHERE 100 / (a + 1) > 20',
    'SELECT count(*) FROM (SELECT * FROM t WHERE a = 1 OFFSET 0) s WHERE b < 9',
    'SELECT n, (SELECT count(*) FROM (SELECT FROM t WHERE a = n OFFSET 0) s) FROM generate_series(1, 2) n',
    'SELECT count(*) FROM (SELECT 1 FROM t WHERE a = 1 AND b = 2 LIMIT 101) capped');

-- A parameter is zero only for the plan that is made for it.
PREPARE skipping(int) AS SELECT count(*) FROM (SELECT id FROM t WHERE a = 1 OFFSET $1) s;
SELECT nodes_of('EXECUTE skipping(0)'), nodes_of('EXECUTE skipping(5)');
SET plan_cache_mode = force_generic_plan;
EXECUTE skipping(0);
EXECUTE skipping(5);
RESET plan_cache_mode;

-- These fences have a purpose.
SELECT by_aggregate('SELECT count(*) FROM (SELECT a FROM t OFFSET 1) s',
    'SELECT sum(x) FROM (SELECT x FROM t ORDER BY x) s',
    'SELECT count(*), array_agg(b) FROM (SELECT b FROM t ORDER BY b) s',
    'SELECT count(*) FROM (SELECT a FROM t WHERE a + b - b + b - b > 0 OFFSET 0) s WHERE 10 / a > 1',
    'SELECT * FROM (SELECT 10 / a AS r, count(*) FROM (SELECT a FROM t WHERE a + b - b + b - b > 0 OFFSET 0) s GROUP BY 1) g WHERE r > 1',
    'SELECT sum(1 / z) FROM (SELECT 0 AS z FROM t WHERE a = 10 OFFSET 0) s',
    'SELECT count(*) FROM (SELECT a, generate_series(1, 2) FROM t OFFSET 0) s',
    'SELECT count(*) FROM guarded');

-- Nothing outside may be folded with, tested before or repeat what a fence hides.
CREATE TABLE codes AS SELECT n AS id, CASE WHEN n < 10 THEN n::text ELSE 'none' END AS code FROM generate_series(0, 12) n;
CREATE FUNCTION sampled(a int, dice float8 DEFAULT random()) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN dice < 0.5; END';
\set guarded '(SELECT a FROM t WHERE a + b - b + b - b > 0 OFFSET 0) s'
SELECT by_aggregate(
    'SELECT sum(CASE WHEN a > 100 THEN 100 / z ELSE 1 END) FROM (SELECT a, z FROM t, (SELECT 0 AS z) p OFFSET 0) s',
    'SELECT count(*) FROM (SELECT 0 AS z, a FROM t OFFSET 0) s GROUP BY CASE WHEN a > 100 THEN 100 / z ELSE 1 END',
    'SELECT CASE WHEN 0 = 0 THEN 0 ELSE (SELECT sum(x) FROM (SELECT a * (100 / 0) AS x FROM t ORDER BY a) s) END',
    'SELECT b, sum(q) FROM (SELECT b, code::int AS q FROM t JOIN codes ON codes.id = a OFFSET 0) s GROUP BY ROLLUP (b)',
    'SELECT DISTINCT a FROM (SELECT a FROM t WHERE a = 1 OFFSET 0) s GROUP BY ROLLUP (a) ORDER BY a',
    'SELECT min(h), max(h) FROM (SELECT md5(b::text) AS h FROM t OFFSET 0) s',
    'SELECT a FROM ' || :'guarded' || ' GROUP BY a HAVING 10 / a > CASE WHEN true THEN 1 ELSE count(*) END',
    'WITH g AS (SELECT a, count(*) FROM ' || :'guarded' || ' GROUP BY a) SELECT * FROM g WHERE 10 / a > 1',
    'SELECT * FROM (SELECT a, count(*) FROM ' || :'guarded' || ' GROUP BY a UNION ALL SELECT 1, 1) g WHERE 10 / a > 1',
    'SELECT count(*) FILTER (WHERE h < ''1''), count(h), (SELECT count(*) FROM t WHERE a = 1) FROM (SELECT md5(note) AS h FROM t OFFSET 0) s');

-- A default argument may be volatile, and then the rows are found only once.
SELECT count(*) = max(total) FROM (SELECT count(*) OVER () AS total FROM t WHERE b = 1 AND sampled(a) LIMIT 100000) s;
WITH drawn AS (SELECT a FROM t WHERE sampled(a)) SELECT (SELECT count(*) FROM drawn) = (SELECT count(*) FROM drawn);

-- A chain of WITH queries is not copied link by link: the plan grows no faster than the statement.
SELECT count(*) < 150 FROM plan_nodes(explain_json('WITH c0 AS (SELECT b FROM t WHERE a = 1)' ||
    (SELECT string_agg(format(', c%s AS (SELECT b FROM t WHERE a = 1 AND b BETWEEN (SELECT min(b) FROM c%2$s)
                               AND (SELECT max(b) FROM c%2$s) AND b <= (SELECT sum(b) FROM c%2$s))', n, n - 1), '' ORDER BY n)
     FROM generate_series(1, 12) n) || ' SELECT count(*) FROM c12'));

-- One WITH clause under several facets.
\set hit 'WITH hit AS (SELECT * FROM t WHERE b < 50) '
SELECT as_planned(VARIADIC each_of(:'hit' || '%s',
    'SELECT a, count(*) FROM hit GROUP BY 1 UNION ALL SELECT b, count(*) FROM hit WHERE a = 1 GROUP BY 1',
    'SELECT (SELECT count(*) FROM hit), ARRAY(SELECT id FROM hit ORDER BY a, x LIMIT 3)',
    ', by_a AS (SELECT a, count(*) FROM hit GROUP BY 1) SELECT (SELECT max(count) FROM by_a), (SELECT count(*) FROM hit)'));
SELECT plan_of(:'hit' || 'SELECT other, count(*) FROM hit GROUP BY 1 UNION ALL SELECT length(note), count(*) FROM hit GROUP BY 1') !~ ',';
SELECT by_aggregate(
    'WITH hit AS MATERIALIZED (SELECT a FROM t) SELECT count(*) FROM hit UNION ALL SELECT sum(a) FROM hit',
    'WITH hit AS (SELECT a FROM t WHERE random() < 2) SELECT count(*) FROM hit UNION ALL SELECT sum(a) FROM hit',
    'WITH hit AS (SELECT a FROM t WHERE a + b - b + b - b > 0) SELECT count(*) FROM hit UNION ALL SELECT count(*) FROM hit WHERE 10 / a > 1');

-- A count of what cannot be NULL is a count of rows.
SELECT as_planned('SELECT count(id), count(id) FILTER (WHERE a = 1) FROM t WHERE b < 50',
                  'SELECT a, count(t), count(ctid) FROM t GROUP BY ROLLUP (a)',
                  'SELECT count(s.*) FROM (SELECT id, other FROM t WHERE a = 1) s');
SELECT by_aggregate('SELECT count(other) FROM t', 'SELECT count(DISTINCT id) FROM t');

-- Every table has to forbid NULL, and to have done so since before the transaction.
CREATE TABLE child () INHERITS (t);
CREATE INDEX ON child USING plwah (a, b, x);
ALTER TABLE t ALTER note SET NOT NULL;
PREPARE notes AS SELECT count(note) FROM t;
SET enable_seqscan = off;
SELECT nodes_of('EXECUTE notes');
ALTER TABLE ONLY t ALTER note DROP NOT NULL;
ALTER TABLE child ALTER note SET NOT NULL;
INSERT INTO t (id) VALUES (0);
EXECUTE notes;
BEGIN;
DELETE FROM t WHERE id = 0;
ALTER TABLE t ALTER note SET NOT NULL;
SELECT by_aggregate('SELECT count(note) FROM t');
COMMIT;
SELECT by_aggregate('SELECT count(note) FROM t');

-- Advice speaks of the plan that is kept, and asks for no column that is only counted.
SELECT node, used, reason FROM plwah_why_not('SELECT count(id), sum(other) FROM (SELECT * FROM ONLY t WHERE a = 1 OFFSET 0) s');
SELECT node, used, reason FROM plwah_why_not('SELECT count(id), sum(other) FROM ONLY t WHERE a = 1');
SELECT plwah_propose_index('SELECT count(id) FROM ONLY t WHERE other = 1');

-- A WITH clause whose rows are left to chance is computed once, for all its readers.
WITH drawn AS (SELECT a, b FROM t TABLESAMPLE BERNOULLI (50))
SELECT (SELECT count(*) FROM drawn) = (SELECT count(*) FROM drawn), (SELECT count(*) FROM t);

-- A column that a parameter makes constant stays behind its fence, as does one from further in.
PREPARE folding(int) AS SELECT sum(100 / c) FROM (SELECT coalesce($1, a) AS c FROM t WHERE b = 99 OFFSET 0) s;
EXECUTE folding(0);
SELECT sum(100 / c) FROM (SELECT c FROM (SELECT 0 AS c FROM t WHERE b = 99) i OFFSET 0) s;

-- A harmless condition from outside must not bring an inner one forward.
CREATE TABLE parts AS SELECT n AS id, n % 3 AS d FROM generate_series(1, 300) n;
CREATE FUNCTION is_divisor(int) RETURNS bool LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1 <> 0; END';
ANALYZE parts;
SELECT as_planned(
    'SELECT count(*) FROM (SELECT t.a, p.d FROM t LEFT JOIN parts p ON p.id = t.id AND t.id % 3 > 0 WHERE coalesce(100 / p.d, 1) > 0 OFFSET 0) s WHERE d < 5',
    'SELECT count(*) FROM (SELECT t.a FROM t JOIN parts p ON t.a = 10 / p.d WHERE is_divisor(p.d) OFFSET 0) s WHERE a = 5',
    'SELECT count(*) FROM (SELECT a FROM t WHERE a IN (SELECT 10 / d FROM parts WHERE is_divisor(d)) OFFSET 0) s WHERE a = 5',
    'SELECT count(*) FROM (SELECT t.a FROM t JOIN parts p ON t.b = p.id OFFSET 0) s WHERE a = 5',
    'SELECT count(*) FROM (SELECT a FROM t WHERE 100 / (b + 1) > 2 OFFSET 0) s WHERE a = 5');

SET plan_cache_mode = force_generic_plan;
PREPARE gated(int) AS SELECT count(*) FROM (SELECT a FROM t WHERE b = 99 AND a = 10 / $1 OFFSET 0) s WHERE a = 5;
EXECUTE gated(0);
RESET plan_cache_mode;
SELECT (SELECT count(*) FROM t), max(1.5) FROM (SELECT a FROM t ORDER BY b) s ORDER BY 1, 2 FETCH FIRST 1 ROWS WITH TIES;

-- The totals of a page stay a window if no index can compute them.
CREATE TABLE partly AS SELECT a, b FROM t;
CREATE INDEX ON partly USING plwah (a, b) WHERE a = 0;
ANALYZE partly;
SELECT count(*) FROM plan_nodes('SELECT a, count(*) OVER (), sum(b) OVER () FROM partly WHERE a > 0 LIMIT 5') node
WHERE node ? 'Relation Name';

-- Citus needs a query as it was written. Its tables are known by this trigger.
CREATE FUNCTION citus_truncate_trigger() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER as_by_citus AFTER TRUNCATE ON t EXECUTE FUNCTION citus_truncate_trigger();
SELECT nodes_of('SELECT count(*) FROM (SELECT id FROM t WHERE a = 1 OFFSET 0) s') ~ 'PlwahAggregate';
