-- Values that are too long for a key: any row can be written, and every plan reads them in the heap.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
SET test.index_only = on;

-- Text that does not compress.
CREATE FUNCTION noise(seed int, length int) RETURNS text IMMUTABLE PARALLEL SAFE LANGUAGE sql AS $$
    SELECT left(string_agg(md5(seed || ' ' || n), '' ORDER BY n), length)
    FROM generate_series(0, length / 32) n
$$;

-- Long values repeat, lie among the short ones in order, and differ from others only at their end.
CREATE TABLE t (id int, g int, error text COLLATE "C", amount numeric, list text[], doc jsonb, filler text)
    WITH (fillfactor = 90);
CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO t SELECT n, n % 7,
        CASE WHEN n % 1000 = 1 THEN (ARRAY[noise(0, 70000), noise(1, 70000), noise(2, 70000)])[1 + n % 3]
             WHEN n % 500 = 2 THEN noise(1, 4100) || n % 3
             WHEN n % 20 = 3 THEN md5((n % 300)::text) END,
        CASE WHEN n % 2000 = 2 THEN translate(noise(n, 9000), 'abcdef', '123456')::numeric ELSE n % 100 END,
        ARRAY[CASE WHEN n % 1500 = 1 THEN noise(n, 5000) ELSE 'x' || n % 4 END],
        to_jsonb(CASE WHEN n % 1500 = 4 THEN noise(n % 2, 5000) ELSE 'd' || n % 5 END), repeat('x', 200)
    FROM generate_series(first, last) n
$$;
SELECT add_rows(1, 20000);
SET maintenance_work_mem = '1MB';
CREATE INDEX t_index ON t USING plwah (id, g, error, amount, list, upper(error)) INCLUDE (doc);
VACUUM ANALYZE t;

-- Only a query that needs the values reads any, and only for the rows that its other clauses leave.
CREATE TABLE queries (query) AS SELECT unnest(each_of('SELECT %s',
    'g, count(*) FROM t WHERE error IS NULL GROUP BY g',
    'count(*) FROM t WHERE error IS NOT NULL AND g = 1',
    'count(*) FROM t WHERE error = noise(1, 70000)',
    'count(*) FROM t WHERE error = noise(1, 4100) || 2 AND id < 3000',
    'count(*) FROM t WHERE (error < ''8'' AND g < 5) IS NOT TRUE',
    'count(*) FROM t WHERE error NOT IN (noise(0, 70000), md5(''3'')) OR amount > 98',
    'md5(error), count(*) FROM t WHERE error < ''d'' GROUP BY error',
    'md5(min(error)), md5(max(error)), count(error), count(DISTINCT error) FROM t WHERE g > 0',
    'g, sum(amount), max(amount), max(length(error)) FROM t GROUP BY g',
    'count(*) FILTER (WHERE error > ''c''), count(*) FILTER (WHERE list < ''{x}'') FROM t WHERE g < 2',
    'count(*) FROM t WHERE upper(error) > ''8''',
    'doc, count(*) FROM t GROUP BY doc',
    'id, error, doc FROM t WHERE g = 4',
    'id, filler FROM t WHERE error = noise(2, 70000) OR id = 5',
    'row_number() OVER (), * FROM (SELECT id, filler FROM t WHERE g < 6 ORDER BY error DESC NULLS LAST, id LIMIT 200) page',
    'row_number() OVER (), * FROM (SELECT id, error, doc FROM t ORDER BY id LIMIT 9) page'));
SELECT as_planned(query), counter('Long Values Read', query) FROM queries;

-- The same as the rows move through the index. Each plan is forced, and none may be wrong.
CREATE VIEW verdicts AS
SELECT count(*) FILTER (WHERE verdict ~ '^[^(]*Plwah') >= count(*) / 2 AS by_nodes,
       string_agg(verdict, E'\n') FILTER (WHERE verdict ~ '^(WRONG|both)'),
       summary('t', comparisons('error', 'noise(1, 70000)') || 'upper(error) < ''8'''::text)
FROM queries, LATERAL (SELECT by_scan(query) UNION ALL SELECT by_aggregate(query)) forced (verdict);
SELECT plwah_track('t');
SELECT add_rows(20001, 21600);
UPDATE t SET filler = 'hot' WHERE id % 1000 IN (1, 2) AND id < 5000;
UPDATE t SET error = repeat(error, 30) WHERE id = 1001;
UPDATE t SET error = 'short' WHERE id = 2001;
DELETE FROM t WHERE id IN (3001, 21001);
SELECT pending_rows > 0 FROM verified('t_index');
TABLE verdicts;

-- A backend that keeps probing the pending list searches a sorted copy of it.
SELECT by_scan('SELECT n, (SELECT sum(id) FROM t WHERE error = value)
                FROM generate_series(1, 40) n, LATERAL (SELECT noise(1, 4100) || n % 4 OFFSET 0) probe (value)');

ALTER INDEX t_index SET (row_values = off);
VACUUM (INDEX_CLEANUP ON) t;
SELECT segments > 1, dead_rows > 0 FROM verified('t_index');
TABLE verdicts;
SELECT plwah_compact('t_index') \gset
SELECT segments FROM verified('t_index');
ALTER INDEX t_index RESET (row_values);
REINDEX INDEX t_index;
CALL favour_parallel_plans();
SELECT by_aggregate('SELECT g, sum(length(error)), sum(id::numeric * id) FROM t GROUP BY g');
SET cpu_tuple_cost = 1;
SELECT by_scan('SELECT id, filler FROM t WHERE error > ''8'' OR g = 1');
RESET cpu_tuple_cost;
SET max_parallel_workers_per_gather = 0;

-- A column may have no other values, and then the planner does not search it by the index.
CREATE TEMP TABLE bodies AS SELECT n AS id, noise(n % 50, 4100) AS body FROM generate_series(1, 300) n;
CREATE INDEX bodies_index ON bodies USING plwah (body, id);
VACUUM ANALYZE bodies;
SELECT * FROM verified('bodies_index');
SELECT as_planned('SELECT count(*) FROM bodies WHERE body = ''x''');
SET work_mem = 64;
SELECT by_aggregate('SELECT md5(body), count(*) FROM bodies GROUP BY body', 'SELECT count(*) FROM bodies WHERE body IS NULL');
SET enable_sort = off;
SELECT as_planned('SELECT id FROM bodies ORDER BY body DESC, id LIMIT 100');
