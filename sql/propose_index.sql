-- What plwah_propose_index proposes can be run, and then the planner chooses the nodes by itself.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\pset format unaligned
\pset tuples_only on

CREATE TEMP TABLE "Order ""lines""" AS
SELECT n AS id, n % 100 AS "user", n % 365 AS "Day", 'k' || n % 50 AS kind, n % 2 = 0 AS paid,
       (n % 997)::numeric(6, 2) AS price, n % 7 AS quantity, n % 1009 AS rank,
       json_build_object('a', n % 3) AS details, repeat('x', 100) AS note
FROM generate_series(1, 20000) n;
CREATE TEMP VIEW line AS TABLE "Order ""lines""";
CREATE TEMP TABLE customer AS SELECT n AS id, 'c' || n AS name FROM generate_series(0, 99) n;
VACUUM ANALYZE "Order ""lines""", customer;

-- Each query's proposal, and its plan and answer with that index alone.
CREATE FUNCTION tried(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    statement text;
BEGIN
    BEGIN
        FOR statement IN SELECT plwah_propose_index(VARIADIC queries) LOOP
            RETURN NEXT statement;
            EXECUTE statement;
        END LOOP;
        RETURN QUERY SELECT '    ' || as_planned(VARIADIC queries);
        RAISE SQLSTATE 'UNDO1';
    EXCEPTION WHEN SQLSTATE 'UNDO1' THEN
    END;
END $$;

SET test.index_only = on;
SELECT tried(query) FROM unnest(ARRAY[
    'SELECT kind, sum(price * quantity) FROM line WHERE "Day" < 90 AND paid GROUP BY 1',
    'SELECT "user" FROM line GROUP BY 1 HAVING max(price) > 990 ORDER BY sum(quantity)',
    'SELECT count(*) FILTER (WHERE paid), count(DISTINCT kind) FROM line',
    'SELECT DISTINCT kind FROM line WHERE "user" < 40',
    'SELECT kind, paid, count(*) FROM line GROUP BY CUBE (1, 2)',
    'SELECT id, note FROM line WHERE paid ORDER BY rank DESC, id LIMIT 10',
    'SELECT note FROM line WHERE "Day" = 1 OR "user" IS NOT DISTINCT FROM 100',
    'SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY price) FROM line WHERE "Day" < 30',
    'WITH hit AS (SELECT kind, paid FROM line WHERE "Day" < 30)
     SELECT kind, count(*) FROM hit GROUP BY 1 UNION ALL SELECT paid::text, count(*) FROM hit GROUP BY 1',
    'SELECT sum(price) FROM line WHERE "Day" = 1 AND details->>''a'' = ''1''',
    'SELECT width_bucket(price, 0, 1000, 10), count(*) FROM line WHERE kind LIKE ''k1%'' GROUP BY 1',
    'SELECT count(*) FROM (SELECT id FROM line WHERE "Day" < 200 OFFSET 0) s',
    'SELECT note, count(*) OVER () FROM "Order ""lines""" WHERE paid ORDER BY rank, id LIMIT 10',
    'SELECT sum(price), sum(quantity) FROM line',
    'SELECT count(*) FROM line']) query;

-- Several queries share an index, in which a key of one is not included again for another.
SELECT tried('SELECT sum(quantity), sum(price) FROM line WHERE kind = ''k1''',
             'SELECT count(*) FROM line WHERE quantity > 3');

-- Parameters; joins; statements that write; queries that no index would help.
SELECT plwah_propose_index('SELECT sum(price) FROM line WHERE kind = $1 AND "Day" = ANY ($2)');
SELECT plwah_propose_index('SELECT name FROM line JOIN customer c ON c.id = "user" WHERE paid');
SELECT plwah_propose_index('DELETE FROM line WHERE rank = 1', 'UPDATE customer SET id = 0 WHERE name = $1');
SELECT count(*) FROM plwah_propose_index('SELECT 1', 'TABLE line', 'SELECT count(*) FROM pg_am',
                                         'SELECT id FROM customer WHERE ctid = ''(0,1)''');
SELECT count(*) FROM plwah_propose_index(VARIADIC '{}');

-- A partitioned table takes one statement, and one with children one for each.
CREATE TEMP TABLE event (day int, kind int, size int) PARTITION BY RANGE (day);
CREATE TEMP TABLE early PARTITION OF event FOR VALUES FROM (0) TO (100);
CREATE TEMP TABLE late PARTITION OF event FOR VALUES FROM (100) TO (200);
INSERT INTO event SELECT n % 200, n % 97, n % 10 FROM generate_series(1, 20000) n;
CREATE TEMP TABLE parent AS TABLE early;
CREATE TEMP TABLE child AS SELECT size, kind, day FROM late;
ALTER TABLE child INHERIT parent;
VACUUM ANALYZE event, parent, child;
SELECT tried('SELECT sum(size) FROM event WHERE day > 50 AND kind = 1',
             'SELECT sum(size) FROM parent WHERE kind = 1');
SELECT plwah_propose_index('SELECT sum(size) FROM ONLY parent WHERE kind = 1');

-- Names are qualified, and a policy's columns count.
CREATE SCHEMA "My schema";
CREATE TABLE "My schema"."table" (tenant int, state int);
ALTER TABLE "My schema"."table" ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON "My schema"."table" USING (tenant = 1);
SET ROLE pg_read_all_data;
SELECT plwah_propose_index('SELECT state FROM "My schema"."table" GROUP BY 1') AS statement \gset
RESET ROLE;
\echo :statement
:statement
DROP TABLE "My schema"."table";
DROP SCHEMA "My schema";

-- An index has at most 32 columns.
SELECT string_agg(format('c%s int', n), ', ') AS columns FROM generate_series(1, 40) n \gset
CREATE TEMP TABLE wide (:columns);
CREATE FUNCTION testing(first int, last int) RETURNS text RETURN (
    SELECT 'SELECT count(*) FROM wide WHERE ' || string_agg(format('c%s = 0', n), ' AND ')
    FROM generate_series(first, last) n);
SELECT plwah_propose_index(testing(1, 30), testing(29, 34), testing(31, 32));
\set VERBOSITY sqlstate
SELECT plwah_propose_index(testing(1, 33));

-- Bad input.
SELECT plwah_propose_index('SELECT 1', NULL);
SELECT plwah_propose_index('SELECT 1; SELECT 2');
SELECT plwah_propose_index('VACUUM');
\set VERBOSITY default
