-- ORDER BY with LIMIT on indexed columns, as the planner chooses to run it with default settings.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
SET test.index_only = on;

CREATE TEMP TABLE t (id int, g int, rare int, at timestamp, price numeric, word text, other int, filler text)
    WITH (fillfactor = 90);
CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO t SELECT n, nullif(n % 7, 6), n % 997,
                         CASE WHEN n % 401 <> 0 THEN timestamp '2025-01-01' + n * 7919 % 30011 * interval '1 min' END,
                         round(n % 40, n % 3), 'w' || n * 31 % 1500, n * 13 % 10007, repeat('x', 200)
    FROM generate_series(first, last) n
$$;
SELECT add_rows(1, 30000);
CREATE INDEX t_index ON t USING plwah (id, g, rare, at, price, word, (-other));
VACUUM ANALYZE t;

EXPLAIN (COSTS OFF) SELECT filler FROM t WHERE g = 1 ORDER BY at DESC NULLS LAST, -other, word DESC LIMIT 5;

CREATE TEMP TABLE pages (query) AS
SELECT unnest(each_of('SELECT id, other FROM t %s LIMIT 20',
    'ORDER BY at, id', 'ORDER BY at DESC, id', 'ORDER BY at NULLS FIRST, id DESC',
    'WHERE g = 2 ORDER BY at DESC NULLS LAST, id OFFSET 60',
    'WHERE g IS NULL OR rare < 30 ORDER BY word DESC, id',
    'WHERE rare < 9 AND g < 5 ORDER BY id DESC',
    'WHERE at > ''2025-01-15'' AND g <> 1 ORDER BY at, id',
    'WHERE id > 20000 OR rare = 5 ORDER BY id OFFSET 15',  -- the matches come late
    'WHERE word IN (''w1'', ''w77'', ''w900'') OR g = 1 ORDER BY word, id DESC',
    'ORDER BY g DESC, price, at, id OFFSET 100',           -- 1, 1.0 and 1.00 tie
    'WHERE g > 0 ORDER BY -other, id',
    'WHERE g = 3 ORDER BY at DESC NULLS LAST, other, id',  -- a further key outside the index
    'WHERE (g, id) > (2, 29900) ORDER BY g, id',
    'WHERE (price, g, id) <= (7, 3, 9000) ORDER BY price DESC, g DESC, id DESC',
    'WHERE g > 4 OR g = 4 AND id > 15000 ORDER BY g, id',
    'WHERE (at, other) < (''2025-01-09'', 50) ORDER BY at DESC, other DESC, id',
    'WHERE other > 3000 ORDER BY word, id'))
UNION ALL VALUES ('SELECT price, word, id FROM t WHERE g = 1 ORDER BY price DESC, id LIMIT 20');
SELECT as_planned(query), counter('Heap Pages Checked', query) < 130 AS few_pages FROM pages;

-- The same pages with the rows in other states. Only those are listed that differ.
CREATE FUNCTION misses() RETURNS SETOF text LANGUAGE sql AS $$
    SELECT verdict FROM pages, as_planned(query) verdict WHERE verdict !~ '^(filter, )?(index-only )?ordered PlwahScan'
$$;
SELECT add_rows(30001, 31000), plwah_flush('t_index'), add_rows(31001, 31500), plwah_flush('t_index');
DELETE FROM t WHERE id % 13 = 0;
VACUUM t;
SELECT add_rows(31501, 31900);
UPDATE t SET filler = 'hot' WHERE id % 50 = 1;
UPDATE t SET at = at - interval '30 days', word = 'a' WHERE id % 3000 = 2;
DELETE FROM t WHERE at < '2025-01-01 09:00' AND id % 10 > 2;
SELECT segments > 1, dead_rows > 0, pending_rows > 0 FROM verified('t_index');
SELECT misses();

-- A scan of all the rows takes many rounds, which end within ties and among the NULLs.
SET work_mem = 64;
SET enable_sort = off;
CREATE TEMP VIEW long_pages AS SELECT as_planned(VARIADIC each_of('SELECT %s LIMIT 100000',
    'g FROM t WHERE rare < 100 ORDER BY g DESC', 'id FROM t WHERE rare < 200 ORDER BY price, g NULLS FIRST, id DESC',
    'id FROM t WHERE g = 1 ORDER BY at DESC, id'));
TABLE long_pages;
SELECT count(DISTINCT id) = count(*) AS each_once FROM (SELECT id FROM t ORDER BY g LIMIT 100000) page;

-- When a filter rejects nearly every row, the scan soon turns to a pass over the heap.
SELECT as_planned(query), counter('Heap Pages Checked', query) < 6000 AS bounded
FROM unnest(each_of('SELECT id FROM t WHERE %s ORDER BY at DESC, id LIMIT 30',
                    'filler ~ ''y''', 'filler = ''hot'' AND other < 400')) query;
SELECT as_planned('SELECT id FROM t WHERE other % 9 = 0 ORDER BY word, id LIMIT 3000');
-- But a volatile filter runs only once for a row.
CREATE TEMP SEQUENCE calls;
SELECT count(*) FROM (SELECT FROM t WHERE nextval('calls') % 500 = 0 ORDER BY at LIMIT 20) page;
SELECT currval('calls');
RESET work_mem;
RESET enable_sort;

-- Without row values the sort keys come from the heap.
ALTER INDEX t_index SET (row_values = off);
SELECT plwah_flush('t_index'), add_rows(31901, 32000);
SELECT misses();
REINDEX INDEX t_index;
SET enable_sort = off;
SET work_mem = 64;
SELECT misses();
TABLE long_pages;
RESET work_mem;
RESET enable_sort;
ALTER INDEX t_index RESET (row_values);
REINDEX INDEX t_index;
VACUUM ANALYZE t;

-- Rescans, parameters, locked rows and cursors.
SELECT as_planned(
    'SELECT n, id FROM generate_series(0, 6) n, LATERAL (SELECT id FROM t WHERE g = n ORDER BY at, id LIMIT 3) top ORDER BY n, id',
    'SELECT id FROM t WHERE (g, id) > ((SELECT 3), (SELECT NULL::int)) ORDER BY g, id LIMIT 5',
    'SELECT id FROM t WHERE NOT (g, at) >= (1, ''2025-01-02'') ORDER BY at, id LIMIT 5',
    'SELECT id FROM t WHERE (g, rare, id) > (3, -1, 1 / (SELECT 0)) ORDER BY g, id LIMIT 5',
    'SELECT id FROM t WHERE g = 5 ORDER BY word, id LIMIT 5 FOR UPDATE',
    'SELECT price = 0 FROM t WHERE rare < 100 ORDER BY price FETCH FIRST 5 ROWS WITH TIES');
BEGIN;
DECLARE c SCROLL CURSOR FOR SELECT id FROM t WHERE g = 4 ORDER BY id DESC;
FETCH 2 c;
DELETE FROM t WHERE g = 4;
MOVE 500 c;
FETCH c;
FETCH ABSOLUTE 2 c;
ROLLBACK;

-- A filter on another column whose matches come late: after no others, and after a few.
CREATE TEMP TABLE late AS
SELECT n AS id, (n > 27000)::int AS none_early, (n > 27000 OR n IN (7, 900))::int AS two_early
FROM generate_series(1, 30000) n;
CREATE INDEX late_index ON late USING plwah (id, none_early, two_early);
VACUUM ANALYZE late;
SELECT each_of('SELECT id FROM late WHERE %s = 1 ORDER BY id LIMIT 5', 'none_early', 'two_early') AS late \gset
SELECT as_planned(VARIADIC :'late');
ALTER INDEX late_index SET (row_values = off);
REINDEX INDEX late_index;
DELETE FROM late WHERE id = 7;
SELECT as_planned(VARIADIC :'late');

-- All the rows are quicker to sort.
SELECT as_planned('SELECT id, other FROM t WHERE rare = 1 ORDER BY at, id');

-- A LIMIT over DISTINCT counts values, and reaching the second takes a tenth of these rows. Looking up
-- their strings one by one would take longer than reading the table.
RESET ALL;
SET search_path = test, public;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
CREATE TABLE strings AS SELECT n % 10 AS a, md5((n % 2000)::text) AS s, md5((n % 3011)::text) AS s2 FROM generate_series(1, 30000) n;
CREATE INDEX ON strings USING plwah (a, s, s2);
VACUUM ANALYZE strings;
SELECT verdict !~ 'ordered|WRONG' FROM judge_nodes('SELECT DISTINCT a FROM strings WHERE s <> s2 ORDER BY a LIMIT 2');
SELECT as_planned('SELECT a, s FROM strings WHERE s <> s2 ORDER BY a LIMIT 2');
