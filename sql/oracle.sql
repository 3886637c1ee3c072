-- The oracle notices a wrong answer, a wrong order, another error and another plan, and nothing else.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE t WITH (autovacuum_enabled = off, parallel_workers = 2) AS
SELECT n AS id, n % 3 AS a, round(n % 2, n % 4) AS price FROM generate_series(1, 12) n;
CREATE INDEX ON t USING plwah (a);
VACUUM ANALYZE t;

-- Stands in for a fault in plwah: it is 1 in the query that is judged, and 0 in the reference.
CREATE FUNCTION fault() RETURNS int LANGUAGE plpgsql STABLE
    AS $$ BEGIN RETURN current_setting('plwah.enable_scan')::bool::int; END $$;

-- Another value, a row too many or too few, and a row in place of its like.
SELECT by_scan(VARIADIC each_of('SELECT %s AND a = 1',
    'id + fault() FROM t WHERE true', 'id FROM t WHERE id > 1 - fault()', 'id FROM t WHERE id > fault()',
    'id > 4 + 3 * fault() FROM t WHERE true', 'round(price, fault()) FROM t WHERE true',
    'CASE fault() WHEN 1 THEN '''' END FROM t WHERE true'));

-- Another order, by a key of each kind, and another page.
SELECT by_scan(VARIADIC each_of('SELECT id, a FROM (SELECT id, a, id * (1 - 2 * fault()) AS k FROM t WHERE a > 0) t %s',
    'ORDER BY k', 'ORDER BY 2 DESC, k + 1', 'order by a, coalesce(k, 0) desc nulls last limit 3',
    'ORDER BY k LIMIT 1', 'ORDER BY a OFFSET fault() * 4 LIMIT 2', 'ORDER BY a, k FETCH FIRST 2 ROWS WITH TIES'));

-- Any order will do among rows that tie, shown or not, and any of them may be on the page.
CREATE VIEW shuffled AS SELECT * FROM t WHERE a >= 0 ORDER BY id * (1 - 2 * fault());
SELECT by_scan(VARIADIC each_of('SELECT %s',
    '* FROM shuffled', '* FROM shuffled LIMIT 2', 'id FROM shuffled ORDER BY a',
    'price FROM shuffled ORDER BY 1 DESC', 'id, -a AS "A" FROM shuffled ORDER BY "A" LIMIT 3 OFFSET 2',
    'id, id, to_json(id) FROM shuffled ORDER BY ARRAY[a, 1] USING >, price NULLS FIRST',
    'id, a IS DISTINCT FROM 1, '' ORDER BY 1, ('' FROM shuffled ORDER BY a = 2',
    'id, count(*) OVER (ORDER BY a) FROM shuffled', '* FROM shuffled UNION ALL TABLE shuffled ORDER BY a LIMIT 5'));

-- Those rows must still be the query's.
SELECT by_scan('SELECT id + 12 * fault() FROM t WHERE a = 1 LIMIT 1',
               'SELECT id * (1 - fault()) + fault() FROM t WHERE a = 1 ORDER BY a LIMIT 2');

-- A new error, a lost one, another one, and the same.
SELECT by_scan(VARIADIC each_of('SELECT %s FROM t WHERE a = 1',
    '1 / (1 - fault())', '1 / fault()', '1 / fault() + 2147483647', '1 / (a - 1)'));

-- The plan is that of the statement as written, with its workers and its locks.
SELECT by_scan('SELECT count(*) FROM t WHERE a = 1', 'SELECT id FROM t WHERE a = 1 FOR UPDATE')
UNION ALL SELECT by_aggregate('SELECT count(*) FROM t WHERE a = 1', 'SELECT id FROM t WHERE a = 1');
CREATE FUNCTION in_worker(leader int) RETURNS bool LANGUAGE plpgsql PARALLEL SAFE
    AS 'BEGIN RETURN pg_backend_pid() <> leader; END';
BEGIN;
CALL favour_parallel_plans();
SET LOCAL parallel_leader_participation = off;
SELECT cardinality(lines), plan @? '$.**."Workers Planned"'
FROM run_query(format('SELECT id FROM t WHERE in_worker(%s)', pg_backend_pid()));
ROLLBACK;

-- It runs as its plan says: an index-only scan does without the table, which has over 100 pages.
CREATE TEMP TABLE wide AS SELECT n % 10 AS a, repeat('x', 300) FROM generate_series(1, 3000) n;
CREATE INDEX ON wide USING plwah (a);
VACUUM ANALYZE wide;
BEGIN;
SELECT pg_stat_get_xact_blocks_fetched('wide'::regclass) AS before \gset
SELECT cardinality(lines), plan #> '{0, Plan, Index Only}' FROM run_query('SELECT a FROM wide WHERE a = 1');
SELECT pg_stat_get_xact_blocks_fetched('wide'::regclass) - :before < 10;
ROLLBACK;

-- It is planned once: the rows have the number that planning drew, and so has the plan that is shown.
CREATE SEQUENCE plannings;
CREATE FUNCTION planning() RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('plannings'); END $$;
SELECT lines, plan #>> '{0, Plan, Filter}' FROM run_query('SELECT id FROM t WHERE id = planning()', counters => true);

-- The reference has the query's snapshot, and so lacks the rows that come while that runs.
CREATE FUNCTION add_row() RETURNS bool LANGUAGE sql AS 'INSERT INTO t VALUES (0, 1, 0) RETURNING true';
SELECT by_scan('SELECT id FROM t WHERE a = 1 AND (fault() = 0 OR add_row())');

-- A reference that uses an index is refused.
ALTER FUNCTION sequentially SET enable_seqscan = off SET enable_bitmapscan = on;
SELECT by_scan('SELECT id FROM t WHERE a = 2');
