-- Rows with very many elements, and with very long ones.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/elements.sql

SET maintenance_work_mem = '1MB';
SET work_mem = '64kB';

CREATE TEMP TABLE t AS
SELECT n AS id, n % 3 AS kind, ARRAY['t' || n % 7, 't' || n] AS tags FROM generate_series(1, 200) n;
INSERT INTO t VALUES
    (201, 0, ARRAY(SELECT 't' || n FROM generate_series(1, 100000) n)),
    (204, 1, ARRAY(SELECT 't' || n FROM generate_series(1, 9000) n)),
    (207, 2, array_fill('t1'::text, '{9000}')),
    (210, 0, ARRAY['t2', repeat('long', 5000)]);
CREATE INDEX t_index ON t USING plwah (kind, tags plwah_array_ops) INCLUDE (id);
VACUUM ANALYZE t;

CREATE FUNCTION judgement() RETURNS text LANGUAGE sql AS $f$
    SELECT concat_ws(', ',
        all_everywhere('t', ARRAY[$$tags @> '{t1}'$$, $$tags @> '{t8000, t99999}'$$, $$'t8000' = ANY (tags)$$,
                                  $$tags <@ '{t1}'$$, $$tags && ARRAY[repeat('long', 5000)] OR kind = 1$$]),
        verdicts('plwah.enable_aggregate', ARRAY[
            $$SELECT tag, count(*) FROM t, unnest(tags) tag WHERE tag < 't2' GROUP BY 1$$,
            $$SELECT kind, count(*) FROM t, unnest(tags) GROUP BY 1$$,
            $$SELECT kind, count(*) FILTER (WHERE tags @> '{t99999}') FROM t GROUP BY 1$$]))
$f$;
SELECT judgement();

\set table t
\set index t_index
\set judgement judgement()
\i :root/test/element_states.sql
