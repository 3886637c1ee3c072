-- A clause that the keys cannot answer still narrows down the rows that it is tested on.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

SET timezone = 'America/St_Johns';
CREATE TABLE t (id int, a int, b int, word text COLLATE "C", at timestamptz, local timestamp, day date, note text)
    WITH (autovacuum_enabled = off);
INSERT INTO t SELECT n, n % 200, n % 7, 'w' || n * 7919 % 5000, at, at, at, repeat('n', 80) || n % 3
FROM generate_series(1, 20000) n, LATERAL (SELECT timestamptz '2006-01-01' + n * interval '29 min') s (at);
INSERT INTO t (at, local) VALUES ('infinity', 'infinity'), ('-infinity', '-infinity'), ('2006-10-29 02:30:30 UTC', NULL);
CREATE INDEX ON t USING plwah (a, b, word, at, local, day);
VACUUM ANALYZE t;

-- Says also whether the plan reads under a tenth of the table.
CREATE FUNCTION narrowed(VARIADIC clauses text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT concat(verdict, ' (', rows, '), ', coalesce(counter('Heap Pages Checked', query) < 45, false), ': ', clause)
    FROM unnest(clauses) clause, format('SELECT note FROM t WHERE %s', clause) query, judge_nodes(query)
$$;
SET enable_bitmapscan = off;
SELECT narrowed('word LIKE ''w123%''', 'word ~ ''^w123[05]''', 'starts_with(word, ''w4999'')',
    'word LIKE ''w1234%'' OR word LIKE ''w3210_%'' OR word ~ ''^w777$''', '(a = 1 AND b = 2 AND note LIKE ''%1'') OR (a = 3 AND b = 4 AND id > 9)',
    '(a = 1 AND b = 2 AND id > 9) OR id = 5', 'word NOT LIKE ''w1%''');
SELECT narrowed('at::date = ''2006-10-28''', 'at::date = ''2006-10-29''', '''2006-01-03'' > local::date',
    'date_trunc(''week'', at) = ''2006-10-23''', 'date_trunc(''hour'', local) BETWEEN date ''2006-04-02'' AND ''2006-04-03''',
    '(at AT TIME ZONE ''UTC+160'')::date = ''2006-06-01''', 'date_trunc(''day'', at, ''Asia/Tokyo'') > ''2007-02-01''',
    '(local AT TIME ZONE ''UTC'' AT TIME ZONE ''Pacific/Apia'')::date = ''2006-06-01''',
    'date_trunc(''week'', day) = ''2006-10-23''', 'at::date = (now() - now() + timestamp ''2006-05-05'')::date');
RESET enable_bitmapscan;
EXPLAIN (COSTS OFF) SELECT count(*) FROM t WHERE word LIKE 'w12%3' AND b = 1;
SET datestyle = ISO;
EXPLAIN (COSTS OFF) SELECT count(*) FROM t WHERE local::date = '2006-06-01';

-- No new error arises from a value at the end of its range, or from one that no row reaches.
SELECT by_aggregate(VARIADIC each_of('SELECT count(*) FROM t WHERE %s',
    'at::date <= ''infinity''', 'local::date <= ''5874897-12-31''', 'at::date >= ''4714-11-24 BC''',
    'date_trunc(''year'', local) <= ''294276-12-31''', 'a > 999 AND (at AT TIME ZONE ''nowhere'')::date = ''2006-06-01'''));
SET plan_cache_mode = force_generic_plan;
PREPARE until(date) AS SELECT count(*) FROM t WHERE at::date <= $1;
EXECUTE until('2006-01-01');
EXECUTE until('5874897-12-31');
EXECUTE until(NULL);
PREPARE divided(int) AS SELECT count(note) FROM t WHERE (coalesce(id, 0) < 0 AND a = 10 / $1) OR (a = 1 AND b = 2);
SELECT nodes_of('EXECUTE divided(0)');
EXECUTE divided(0);
RESET plan_cache_mode;

-- Under row security the keys answer only what is leakproof, and all else sees the rows of the policies alone.
CREATE TYPE stage AS ENUM ('new', 'paid', 'sent');
CREATE TABLE orders (tenant int, country text COLLATE "C", stage stage, total numeric(10, 2), note text);
INSERT INTO orders SELECT n % 10, 'c' || n % 31, (enum_range(NULL::stage))[1 + n % 3],
                          CASE WHEN n % 10 = 0 OR n % 31 = 7 THEN 1 + n % 300 ELSE 0 END, repeat('n', 80)
FROM generate_series(1, 10000) n;
CREATE INDEX ON orders USING plwah (tenant, country, stage, total);
VACUUM ANALYZE orders;
CREATE ROLE regress_plwah_tenant;
GRANT USAGE ON SCHEMA test TO regress_plwah_tenant;
GRANT SELECT ON orders TO regress_plwah_tenant;
ALTER TABLE orders ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON orders USING (tenant = (SELECT current_setting('test.tenant')::int));
CREATE POLICY partner ON orders USING (country = (SELECT current_setting('test.country')));
CREATE POLICY open ON orders AS RESTRICTIVE USING (stage <> 'sent');
SET test.tenant = 0;
SET test.country = 'c7';
SET ROLE regress_plwah_tenant;
SELECT as_planned('SELECT count(*) FROM orders', 'SELECT count(*) FROM orders WHERE stage = ''paid'' AND total >= 100',
                  'SELECT floor(100 / total), count(DISTINCT 1 / total) FROM orders WHERE 1 / total > 0 GROUP BY 1',
                  'SELECT count(*) FROM (SELECT 1 FROM orders WHERE 1 / total > 0.1 OFFSET 0) s');
SELECT node->>'Index Cond' ~ 'total', node->>'Index Cond' ~ 'country >=', node->>'Row Filter' ~ 'total'
FROM plan_nodes('SELECT count(*) FROM orders WHERE (total > 9 AND country LIKE ''c1%'') OR tenant = 3') node
WHERE node ? 'Index Cond';
RESET ROLE;
DROP OWNED BY regress_plwah_tenant;
DROP ROLE regress_plwah_tenant;
