-- What EXPLAIN and the log say about both nodes, and the settings that turn them off.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- Two segments that share no value of "day", and three pending rows.
CREATE TEMP TABLE t AS SELECT n / 100 AS day, n % 5 AS a, n AS other FROM generate_series(0, 999) n;
CREATE INDEX t_index ON t USING plwah (day, a);
INSERT INTO t SELECT 20, n % 5, n FROM generate_series(1, 100) n;
VACUUM ANALYZE t;
SELECT FROM plwah_flush('t_index');
INSERT INTO t VALUES (1, 1, 0), (30, 1, 0), (30, 2, 0);
SELECT * FROM verified('t_index');
SET enable_seqscan = off;
SET enable_bitmapscan = off;

-- The lines of a plan that have one of the nodes' fields.
CREATE FUNCTION explained(options text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    output text;
BEGIN
    FOR output IN EXECUTE format('EXPLAIN (COSTS OFF, %s) %s', options, query) LOOP
        RETURN QUERY
        SELECT btrim(regexp_replace(line, ' \(actual.*', ''), ' ,')
        FROM string_to_table(output, E'\n') line
        WHERE line ~ ('Plwah|Index.(Name|Cond)|Relation.Name|Group.Key|Grouping.Sets|Segments'
                      '|Bitmaps|Pending|Heap.Pages') AND line !~ '^ *</';
    END LOOP;
END $$;

\set scan 'SELECT * FROM t WHERE day = 1 AND (a = 1 OR a > 3) AND other >= 0'
\set aggregate 'SELECT a, count(*) FROM t WHERE day IN (1, 2) GROUP BY ROLLUP (a)'
SELECT explained('FORMAT TEXT', :'scan');
SELECT explained('VERBOSE', :'scan');
SELECT explained('ANALYZE, FORMAT ' || format, :'scan')
FROM unnest('{TEXT, JSON, YAML, XML}'::text[]) format;

SET plwah.enable_scan = off;
SELECT explained('FORMAT TEXT', :'aggregate');
SELECT explained('ANALYZE, FORMAT ' || format, :'aggregate')
FROM unnest('{TEXT, JSON, YAML, XML}'::text[]) format;
SELECT count(*) > 0 FROM explained('VERBOSE', :'aggregate');

-- Values from a subquery and from an outer query. Versions differ in their name for the former.
SELECT line ~ '^Index Cond: \(day = [$(]'
FROM explained('FORMAT TEXT', 'SELECT count(*) FROM t WHERE day = (SELECT 1)') line
WHERE line ~ 'Cond';
SELECT explained('FORMAT TEXT',
                 'SELECT (SELECT count(*) FROM t WHERE day = n) FROM generate_series(1, 2) n');

-- Each partition has its own index and condition.
CREATE TEMP TABLE parted (a int, b int) PARTITION BY LIST (a);
CREATE TEMP TABLE one PARTITION OF parted FOR VALUES IN (1);
CREATE TEMP TABLE two (b int, a int);
ALTER TABLE parted ATTACH PARTITION two FOR VALUES IN (2);
CREATE INDEX ON parted USING plwah (b);
\set parted 'SELECT b, count(*) FROM parted WHERE b > 0 GROUP BY b'
SELECT explained('FORMAT TEXT', :'parted');
SELECT jsonb_pretty(node->'Relations') FROM plan_nodes(:'parted') node WHERE node ? 'Relations';
SELECT count(*) FROM explained('FORMAT XML', :'parted') line WHERE line ~ '<Index-Name>';
RESET plwah.enable_scan;

-- Why a node was not offered.
SET client_min_messages = debug1;
SELECT count(*) FROM t WHERE other = 1;
SELECT count(*) FROM t TABLESAMPLE SYSTEM (0) WHERE a = 1;
SELECT sum(other) FROM t WHERE day = 30;
SELECT bit_or(a) FROM t WHERE day = 30;
SELECT count(*) FILTER (WHERE other = 0) FROM t WHERE day = 30;
SELECT count(*) FROM t WHERE day = 30;
RESET client_min_messages;

-- The planner picks the nodes by cost, and each setting turns off its own. No version of PostgreSQL
-- has an index scan for this condition.
RESET enable_seqscan;
RESET enable_bitmapscan;
CREATE TEMP TABLE large AS
SELECT n % 100 AS a, n % 997 = 0 AS flag, n AS other FROM generate_series(1, 50000) n;
CREATE INDEX ON large USING plwah (a, flag);
VACUUM ANALYZE large;
SELECT ARRAY['SELECT count(*) FROM large WHERE flag OR a IS NOT DISTINCT FROM 100',
             'SELECT * FROM large WHERE flag OR a IS NOT DISTINCT FROM 100',
             'SELECT * FROM large WHERE NOT flag'] AS queries \gset
SELECT as_planned(VARIADIC :'queries');
SET plwah.enable_aggregate = off;
SELECT as_planned(VARIADIC :'queries');
SET plwah.enable_scan = off;
SELECT as_planned(VARIADIC :'queries');
