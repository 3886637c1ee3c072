-- The library works under the catalog of 0.1.0, and an update from each release leaves what the
-- install script does.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- The extension's members and their parts, such as the operators of a family.
CREATE VIEW members AS
WITH RECURSIVE member (catalog, id) AS (
    SELECT 'pg_extension'::regclass::oid, oid FROM pg_extension WHERE extname = 'plwah'
    UNION
    SELECT classid, objid FROM pg_depend JOIN member ON (refclassid, refobjid) = (catalog, id)
    WHERE deptype IN ('e', 'i', 'a'))
SELECT catalog, id, pg_describe_object(catalog, id, 0) AS name FROM member;

-- Each member's whole catalog rows and its comment, with names in place of the members' OIDs.
CREATE FUNCTION definitions() RETURNS TABLE (object text, definition text) LANGUAGE plpgsql AS $$
DECLARE
    names jsonb := (SELECT jsonb_object_agg(id, name) FROM members);
    member record;
BEGIN
    FOR member IN TABLE members LOOP
        EXECUTE format('SELECT to_jsonb(entry) FROM %s entry WHERE oid = $1',
                       member.catalog::regclass) INTO STRICT definition USING member.id;
        definition := concat(definition, (SELECT to_jsonb(a) FROM pg_aggregate a
                                          WHERE member.catalog = 'pg_proc'::regclass AND aggfnoid = member.id));
        -- A default argument records where in its script it stood.
        definition := regexp_replace(definition, ':location \d+', '', 'g');
        SELECT member.name,
               concat(string_agg(coalesce(names->>token[1], token[1]), '' ORDER BY position),
                      (SELECT description FROM pg_description
                       WHERE (classoid, objoid) = (member.catalog, member.id)))
        INTO object, definition
        FROM regexp_matches(definition, '\d+|\D+', 'g') WITH ORDINALITY tokens (token, position);
        RETURN NEXT;
    END LOOP;
END $$;

CREATE TABLE fresh AS SELECT * FROM definitions();
CREATE VIEW differences AS
WITH present AS MATERIALIZED (SELECT * FROM definitions())
SELECT object FROM (TABLE fresh EXCEPT TABLE present) missing
UNION SELECT object FROM (TABLE present EXCEPT TABLE fresh) extra;
SELECT extversion FROM pg_extension WHERE extname = 'plwah';

SET client_min_messages = warning;
DROP EXTENSION plwah CASCADE;
RESET client_min_messages;
CREATE EXTENSION plwah VERSION '0.1.0' SCHEMA public;

CREATE TEMP TABLE t AS SELECT n % 10 AS a, 'v' || n % 7 AS b FROM generate_series(1, 2000) n;
CREATE INDEX t_index ON t USING plwah (a, b);
INSERT INTO t VALUES (1, 'new');
SELECT plwah_flush('t_index');
DELETE FROM t WHERE a = 2;
VACUUM ANALYZE t;
SELECT FROM plwah_compact('t_index');

SELECT by_scan('SELECT * FROM t WHERE a = 1 OR b = ''v3''')
UNION ALL SELECT by_aggregate('SELECT b, count(*) FROM t WHERE a < 5 GROUP BY b')
UNION ALL SELECT verdict FROM compare('t', 'a = 1')
UNION ALL SELECT verified('t_index')::text
UNION ALL SELECT sum(rows)::text FROM plwah_segments('t_index')
UNION ALL SELECT gpu_evaluations::text FROM plwah_gpu_info()
UNION ALL SELECT (plwah_build_agg(a) & plwah_range(0, 4))::int[]::text FROM t;

-- The aggregates have an `internal` state here. It grows, and goes from workers to their leader.
CREATE TABLE ids AS SELECT n % 3 AS part, hashint4(n) & 1048575 AS id FROM generate_series(1, 9000) n;
CREATE VIEW sets AS
SELECT plwah_build_agg(id) AS built, plwah_or_agg(ARRAY[id]::plwah_bitmap) AS united,
       plwah_and_agg(plwah_range(0, 1048575) - id) AS others, part
FROM ids GROUP BY part;
CREATE VIEW sets_are_right AS
SELECT bool_and(built = members AND united = members AND others = plwah_range(0, 1048575) - members)
FROM sets, LATERAL (SELECT array_agg(id)::plwah_bitmap FROM ids WHERE part = sets.part) truth (members);
ANALYZE ids;
BEGIN;
CALL favour_parallel_plans();
SELECT count(*) FROM plan_nodes('TABLE sets_are_right') node WHERE node->>'Partial Mode' = 'Partial'
                                                               AND node ? 'Group Key';
TABLE sets_are_right;
ROLLBACK;

ALTER EXTENSION plwah UPDATE;
TABLE differences;
TABLE sets_are_right;
SELECT by_aggregate('SELECT b, count(*) FROM t WHERE a < 5 GROUP BY b');
SELECT verified('t_index');

SET client_min_messages = warning;
DROP EXTENSION plwah CASCADE;
RESET client_min_messages;
CREATE EXTENSION plwah VERSION '0.2.0' SCHEMA public;
ALTER EXTENSION plwah UPDATE;
TABLE differences;

-- The comparison does notice a change.
BEGIN;
ALTER FUNCTION plwah_flush COST 7;
CREATE OR REPLACE AGGREGATE public.plwah_or_agg(plwah_bitmap) (
    STYPE = plwah_agg_state, SFUNC = plwah_or_step, FINALFUNC = plwah_agg_result, PARALLEL = SAFE);
TABLE differences ORDER BY object;
ROLLBACK;
