-- The nodes take a condition up to 100 levels deep, and leave a deeper one to the ordinary planner.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t AS SELECT n % 101 AS a, n % 7 AS b FROM generate_series(1, 2000) n;
CREATE INDEX ON t USING plwah (a, b) WITH (row_values = off);
VACUUM ANALYZE t;
INSERT INTO t VALUES (1, 1);
SET statement_timeout = '1min';

CREATE FUNCTION nested(depth int) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(CASE WHEN level % 2 = 1 THEN format('(a = %s OR ', level % 101)
                           ELSE format('(b <> %s AND ', level % 5) END, '' ORDER BY level)
           || 'a > 50' || repeat(')', depth)
    FROM generate_series(1, depth) level
$$;

SELECT depth, split_part(by_scan(query), ':', 1), split_part(by_aggregate(query), ':', 1)
FROM unnest('{100, 101}'::int[]) depth,
     format('SELECT count(*) FROM t WHERE %s', nested(depth)) query;
SELECT split_part(as_planned(format(query, nested(1000))), ':', 1)
FROM unnest(ARRAY['SELECT count(*) FROM t WHERE %s', 'SELECT count(*) FILTER (WHERE %s) FROM t']) query;

-- The deepest that they take needs only a quarter of the default stack.
SET max_stack_depth = '512kB';
SELECT split_part(by_scan(query), ':', 1), split_part(by_aggregate(query), ':', 1)
FROM format('SELECT count(*) FROM t WHERE %s', nested(100)) query;
