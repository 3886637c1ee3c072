\set star_echo :ECHO \set ECHO none
-- A fact table with its dimensions, and functions that judge joins. Needs oracle.sql.

CREATE TABLE sale (id int NOT NULL, shop int, item bigint, day date, code text, price numeric, note text)
    WITH (autovacuum_enabled = off);
INSERT INTO sale
SELECT n, nullif(n % 211, 210), n::bigint * 7 % 3001, date '2024-01-01' + n / 100, 'c' || n % 53,
       n % 1000 / 10.0, repeat('n', 200)
FROM generate_series(1, 30000) n;
CREATE INDEX ON sale USING plwah (shop, item, day, code) INCLUDE (price);

-- Shops 200 to 209 are missing, and no sale has a shop from 300 on.
CREATE TABLE shop (id int PRIMARY KEY, city int, size smallint, name text);
INSERT INTO shop SELECT n, nullif(n % 20, 19), n % 5, 'shop ' || n
FROM generate_series(0, 319) n WHERE n NOT BETWEEN 200 AND 209;
CREATE TABLE city AS SELECT n AS id, 'region ' || n % 4 AS region FROM generate_series(0, 17) n;
CREATE TABLE item AS SELECT n AS id, n % 100 AS brand, n % 7 * 1.5 AS weight FROM generate_series(0, 2999) n;
CREATE INDEX ON item USING plwah (brand) INCLUDE (id, weight);
-- Its keys repeat, and one is NULL.
CREATE TABLE visit AS SELECT nullif(n % 40, 39) AS shop, n AS guests, 'c' || n % 7 AS code FROM generate_series(1, 100) n;
VACUUM ANALYZE sale, shop, city, item, visit;

-- The node that has joins, and their types with the way in which each filtered.
CREATE FUNCTION joins_of(plan jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(words, '; '), 'ordinary')
    FROM plan_nodes(plan) node,
         LATERAL (SELECT concat(CASE WHEN (node->'Parallel Aware')::bool THEN 'parallel ' END,
                                node->>'Custom Plan Provider', ' ',
                                string_agg(concat_ws(' ', lower(j->>'Join Type'), 'by', j->>'Filtered By',
                                                     CASE WHEN j ? 'Batches' THEN 'in batches' END),
                                           ', ' ORDER BY j->>'Join Type', j->>'Filtered By')) AS words
                  FROM jsonb_array_elements(node->'Joins') j) joins
    WHERE node ? 'Joins'
$$;

-- Judges each query on the plan that the current settings give.
CREATE FUNCTION joined(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT concat(coalesce(fault, joins_of(plan)), ' (' || rows || ')', ': ', regexp_replace(query, '\s+', ' ', 'g'))
    FROM unnest(queries) query, trial(query)
$$;

-- The same with PostgreSQL's own joins turned off, so that a node joins if it is offered. The result
-- leaves out how it filtered.
CREATE FUNCTION joined_inside(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE plpgsql
    SET enable_hashjoin = off SET enable_mergejoin = off SET enable_nestloop = off AS $$
BEGIN
    RETURN QUERY SELECT regexp_replace(verdict, ' by (bitmaps and look-up|bitmaps|look-up)', '', 'g')
                 FROM joined(VARIADIC queries) verdict;
END $$;
\set ECHO :star_echo
