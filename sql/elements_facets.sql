-- Aggregates over the elements of an array, and over tests of elements.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/elements.sql

CREATE TEMP TABLE t (id int, kind int, price numeric, tags text[], sizes int[], doc jsonb, note text);
INSERT INTO t
SELECT n, nullif(n % 5, 4), n % 100 / 4.0,
       CASE n % 11 WHEN 0 THEN NULL WHEN 1 THEN '{}' WHEN 2 THEN ARRAY[NULL, 't1', NULL]
                   WHEN 3 THEN ARRAY['t' || n % 3, 't' || n % 3, 't' || n % 6]
                   ELSE ARRAY['t' || n % 3, 't' || n % 17, 'rare' || n % 401] END,
       ARRAY[[n % 9, n % 4], [1, n % 300]], jsonb_build_object('colour', n % 3, 'parts', jsonb_build_array(n % 2, n % 7)),
       repeat('n', 300)
FROM generate_series(1, 6000) n;
CREATE INDEX t_index ON t USING plwah
    (kind, price, tags plwah_array_ops, sizes plwah_array_ops, doc plwah_jsonb_ops) INCLUDE (id);
CREATE TEMP TABLE kinds AS SELECT n AS kind, 'family ' || n % 2 AS family FROM generate_series(0, 3) n;
VACUUM ANALYZE t, kinds;

CREATE TEMP TABLE queries (query text);
INSERT INTO queries VALUES
    ('SELECT tag, count(*) FROM t, unnest(tags) tag GROUP BY tag'),
    ('SELECT tag, count(*) FROM t, unnest(tags) tag WHERE kind = 1 GROUP BY tag'),
    ('SELECT tag, count(*) FROM t, unnest(tags) tag WHERE price = 2 GROUP BY tag'),
    ($$SELECT tag, count(*) FROM t CROSS JOIN LATERAL unnest(t.tags) AS u (tag) WHERE tags @> '{t1}' GROUP BY 1$$),
    ($$SELECT tag, count(*) FROM t JOIN unnest(tags) tag ON true WHERE NOT tags && '{t1, t2}' GROUP BY 1$$),
    ($$SELECT tag, count(*) FROM t, unnest(tags) tag WHERE doc @> '{"colour": 1}' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5$$),
    ($$SELECT tag, count(*) FROM t, unnest(tags) tag WHERE doc @@ '$.parts[1] == 1' GROUP BY 1$$),
    ($$SELECT tag, count(*) FROM t, unnest(tags) tag WHERE tag LIKE 't%' GROUP BY 1 HAVING count(*) > 300$$),
    ($$SELECT tag, count(*) FROM t, unnest(tags) tag WHERE tag <> 't' || kind GROUP BY 1$$),
    ('SELECT count(*), count(tag), count(DISTINCT tag), min(tag), max(tag) FROM t, unnest(tags) tag'),
    ('SELECT count(*) FROM t, unnest(tags) tag WHERE kind = 2'),
    ('SELECT kind, count(*) FROM t, unnest(tags) tag GROUP BY kind'),
    ('SELECT tag, kind, count(*), sum(price), count(DISTINCT id) FROM t, unnest(tags) tag GROUP BY 1, 2'),
    ('SELECT tag, kind, count(*) FROM t, unnest(tags) tag GROUP BY GROUPING SETS (tag, kind, ())'),
    ('SELECT left(tag, 1), count(*) FILTER (WHERE kind = 1) FROM t, unnest(tags) tag GROUP BY 1'),
    ('SELECT DISTINCT tag FROM t, unnest(tags) tag WHERE kind = 0'),
    ('SELECT DISTINCT unnest(tags) FROM t'),
    ('SELECT unnest(tags), count(*) FROM t WHERE kind < 2 GROUP BY 1'),
    ($$SELECT size, count(*), sum(size * price) FROM t, unnest(sizes) size WHERE tags @> '{t0}' GROUP BY 1$$),
    ('SELECT sum(size), avg(size), max(size) FROM t, unnest(sizes) size'),
    ('SELECT family, tag, count(*) FROM t JOIN kinds USING (kind), unnest(tags) tag GROUP BY 1, 2'),
    ($$SELECT family, count(*) FROM t JOIN kinds USING (kind) WHERE tags && '{t5, t6}' GROUP BY 1$$),
    ($$SELECT count(*) FILTER (WHERE tags @> '{t1}'), count(*) FILTER (WHERE NOT tags @> '{t1}'),
              sum(price) FILTER (WHERE 't2' = ANY (tags) AND kind = 1) FROM t$$),
    ($$SELECT kind, count(*) FILTER (WHERE doc @> '{"colour": 2}') FROM t GROUP BY 1$$),
    ($$SELECT tags @> '{t1}', 't2' = ANY (tags), count(*) FROM t GROUP BY 1, 2$$),
    ($$SELECT sum(CASE WHEN tags && '{t1}' THEN price ELSE 0 END) FROM t WHERE kind = 3$$),
    ($$SELECT tag, count(*) FILTER (WHERE sizes @> '{2}') FROM t, unnest(tags) tag GROUP BY 1$$);

-- The planner's own choice.
SELECT as_planned(VARIADIC array_agg(query)) FROM queries;
EXPLAIN (COSTS OFF) SELECT tag, count(*) FROM t, unnest(tags) tag WHERE tags @> '{t1}' GROUP BY tag;

-- The top groups by a count, with their ties, and queries in which other groups matter too.
SELECT counter('Top Groups', query), as_planned(query)
FROM unnest(each_of('SELECT tag, %s', VARIADIC ARRAY(
    SELECT replace(rest, '...', 'FROM t, unnest(tags) tag GROUP BY tag') FROM unnest(ARRAY[
        'count(*) ... ORDER BY 2 DESC, 1 LIMIT 25', 'count(*) ... ORDER BY 2 DESC, 1 DESC LIMIT 3 OFFSET 40',
        'count(*) ... ORDER BY 2 DESC FETCH FIRST 30 ROWS WITH TIES', 'count(*) ... ORDER BY 2 DESC LIMIT 0',
        'sum(price) ... ORDER BY count(DISTINCT price) DESC, 1 LIMIT 20',
        'count(*) ... ORDER BY count(kind) FILTER (WHERE price > 9) DESC, 1 LIMIT 20',
        'count(*) ... ORDER BY 2, 1 LIMIT 5', 'count(*) ... ORDER BY sum(kind) DESC, 1 LIMIT 5',
        'count(*) ... HAVING count(*) < 20 ORDER BY 2 DESC, 1 LIMIT 5',
        'count(*), sum(count(*)) OVER () ... ORDER BY 2 DESC, 1 LIMIT 5',
        'count(*), generate_series(1, 20 - count(*)) ... ORDER BY 2 DESC, 1, 3 LIMIT 5']) rest))) query;

-- These are left to the executor.
SELECT as_planned(
    'SELECT tag, count(*) FROM t LEFT JOIN unnest(tags) tag ON true GROUP BY 1',
    'SELECT place, count(*) FROM t, unnest(tags) WITH ORDINALITY u (tag, place) GROUP BY 1',
    'SELECT tag, size, count(*) FROM t, unnest(tags) tag, unnest(sizes) size GROUP BY 1, 2',
    'SELECT tag, size, count(*) FROM t, unnest(tags, sizes) u (tag, size) GROUP BY 1, 2',
    'SELECT unnest(tags), unnest(sizes), count(*) FROM t GROUP BY 1, 2',
    'SELECT unnest(tags), count(*) FROM t GROUP BY tags',
    'SELECT tag, count(*) FROM t, unnest(tags[1:2]) tag GROUP BY 1',
    'SELECT max(cardinality(tags)) FROM t');

-- An error needs a row that reaches it.
SELECT by_aggregate('SELECT sum(1 / size) FROM t, unnest(sizes) size',
                    'SELECT sum(1 / size) FROM t, unnest(sizes) size WHERE size > 0');

CREATE FUNCTION plans() RETURNS text LANGUAGE sql
    AS $$SELECT verdicts('plwah.enable_aggregate', array_agg(query)) FROM queries$$;
SET work_mem = '64kB';
SELECT plans();
RESET work_mem;

\set table t
\set index t_index
\set judgement plans()
\i :root/test/element_states.sql

-- Partitions whose columns differ in order, with tracking, and in parallel.
CREATE TABLE parted (LIKE t) PARTITION BY RANGE (id);
CREATE TABLE early PARTITION OF parted FOR VALUES FROM (0) TO (3000) WITH (autovacuum_enabled = off);
CREATE TABLE late (note text, doc jsonb, sizes int[], tags text[], price numeric, kind int, id int)
    WITH (autovacuum_enabled = off);
ALTER TABLE parted ATTACH PARTITION late DEFAULT;
INSERT INTO parted TABLE t;
CREATE INDEX ON parted USING plwah
    (kind, price, tags plwah_array_ops, sizes plwah_array_ops, doc plwah_jsonb_ops) INCLUDE (id);
SELECT plwah_track('parted');
VACUUM ANALYZE parted;
UPDATE parted SET tags = tags || '{t1, new}' WHERE id % 7 = 0;
DELETE FROM parted WHERE id % 13 = 0;
UPDATE queries SET query = regexp_replace(query, 'FROM t\M', 'FROM parted t');
SELECT plans(), bool_and(in_force) FROM plwah_tracking('parted');
CALL favour_parallel_plans();
SET parallel_leader_participation = off;
SELECT by_aggregate('SELECT tag, kind, sum(price) FROM parted, unnest(tags) tag GROUP BY 1, 2',
                    $$SELECT kind, sum(price) FROM parted WHERE NOT doc @@ '$.colour == 1' GROUP BY 1$$);
SELECT by_scan($$SELECT note FROM parted WHERE tags @> '{t1}' AND NOT doc @@ '$.colour == 1'$$);
