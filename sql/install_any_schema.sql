-- The extension works from any schema, whatever stands on the search path, and goes without a trace.
-- It is trusted, so its scripts run as a superuser even here, where an ordinary user installs it.
BEGIN;
SET LOCAL client_min_messages = warning;
SET LOCAL jit = off;
DROP EXTENSION plwah CASCADE;
CREATE ROLE regress_plwah_installer IN ROLE pg_read_all_data;
ALTER DATABASE :"DBNAME" OWNER TO regress_plwah_installer;
SET LOCAL SESSION AUTHORIZATION regress_plwah_installer;

-- A schema whose names would be found before the built-in ones, and which raise if they are.
CREATE SCHEMA "hostile one";
CREATE FUNCTION "hostile one".trap() RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE 'trapped'; END$$;
SET LOCAL search_path = "hostile one", pg_catalog;
CREATE FUNCTION trap(int, int) RETURNS boolean RETURN trap();
CREATE FUNCTION trap(oid, int) RETURNS boolean RETURN trap();
CREATE FUNCTION trap(name, name) RETURNS boolean RETURN trap();
CREATE FUNCTION btint4cmp(int, int) RETURNS int RETURN trap()::int;
CREATE FUNCTION format(text, text, name) RETURNS text RETURN trap()::text;
CREATE FUNCTION set_config(text, text, boolean) RETURNS text RETURN trap()::text;
CREATE OPERATOR = (FUNCTION = trap, LEFTARG = int, RIGHTARG = int);
CREATE OPERATOR = (FUNCTION = trap, LEFTARG = name, RIGHTARG = name);
CREATE OPERATOR < (FUNCTION = trap, LEFTARG = oid, RIGHTARG = int);
CREATE AGGREGATE count(*) (SFUNC = int8dec, STYPE = bigint, INITCOND = 0);
CREATE TABLE pg_opclass ();
CREATE DOMAIN text AS int;
CREATE DOMAIN regclass AS int;
CREATE DOMAIN int4 AS boolean;
CREATE DOMAIN internal AS int;
CREATE TEMP TABLE pg_amop ();
-- Near misses of the functions that the scripts name.
CREATE FUNCTION areasel(int) RETURNS float8 RETURN trap()::int;
CREATE FUNCTION plwah_build_step(anyelement, bigint) RETURNS anyelement LANGUAGE plpgsql AS 'BEGIN END';
CREATE FUNCTION plwah_or_combine(VARIADIC anyarray) RETURNS anyelement LANGUAGE plpgsql AS 'BEGIN END';
CREATE FUNCTION plwah_agg_result(anyelement) RETURNS int LANGUAGE plpgsql AS 'BEGIN END';
CREATE FUNCTION plwah_bitmap_cmp(anyelement, anyelement) RETURNS int LANGUAGE plpgsql AS 'BEGIN END';
CREATE FUNCTION plwah_derive_classes(int DEFAULT 0) RETURNS int RETURN trap()::int;
CREATE DOMAIN pg_temp.plwah_bitmap AS int;
CREATE DOMAIN pg_temp.plwah_agg_state AS int;
RESET search_path;

CREATE SCHEMA elsewhere;
CREATE TEMP TABLE t AS SELECT n % 10 AS a, 'k' || n % 7 AS b FROM generate_series(1, 7000) n;
ANALYZE t;

CREATE FUNCTION pg_temp.catalog_rows() RETURNS TABLE (catalog regclass, rows bigint)
LANGUAGE plpgsql AS $$
BEGIN
    FOR catalog IN SELECT oid FROM pg_catalog.pg_class
                   WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r'
                     AND NOT relisshared AND relname <> 'pg_statistic' LOOP
        EXECUTE format('SELECT count(*) FROM %s', catalog) INTO rows;
        RETURN NEXT;
    END LOOP;
END $$;

CREATE TEMP VIEW captured (member, object) AS
SELECT pg_describe_object(d.classid, d.objid, 0), pg_describe_object(d.refclassid, d.refobjid, 0)
FROM pg_depend d JOIN pg_depend member USING (classid, objid)
WHERE member.deptype = 'e'
  AND member.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'plwah')
  AND d.refclassid <> 'pg_namespace'::regclass AND d.refobjid < member.refobjid;

-- An object that is in the way is neither adopted nor replaced.
SAVEPOINT in_the_way;
CREATE EXTENSION plwah SCHEMA "hostile one" VERSION '0.1.0';
CREATE FUNCTION "hostile one".plwah_track(regclass) RETURNS void LANGUAGE sql AS '';
\set VERBOSITY sqlstate
ALTER EXTENSION plwah UPDATE;
\set VERBOSITY default
ROLLBACK TO in_the_way;

CREATE TEMP TABLE before AS SELECT * FROM pg_temp.catalog_rows() LIMIT 0;
INSERT INTO before SELECT * FROM pg_temp.catalog_rows();

-- Nothing of the extension's comes to refer to an object that was there before it, whether it is
-- updated or installed anew.
SET LOCAL search_path = "hostile one", pg_catalog;
CREATE EXTENSION plwah SCHEMA "hostile one" VERSION '0.1.0';
ALTER EXTENSION plwah UPDATE;
TABLE captured;
DROP EXTENSION plwah;
CREATE EXTENSION plwah SCHEMA "hostile one";
TABLE captured;
CREATE INDEX t_index ON t USING plwah (a, b);
INSERT INTO t VALUES (3, 'k1');
RESET search_path;

-- Its functions are a superuser's, but none runs with that user's rights or is parsed when it runs.
SELECT DISTINCT rolsuper, lanname, prosecdef, proleakproof
FROM pg_depend JOIN pg_proc p ON (classid, objid) = (p.tableoid, p.oid)
JOIN pg_roles r ON r.oid = proowner JOIN pg_language l ON l.oid = prolang
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'plwah')
ORDER BY lanname;

-- Moving objects takes their owner.
RESET SESSION AUTHORIZATION;
ALTER EXTENSION plwah SET SCHEMA elsewhere;
SET LOCAL SESSION AUTHORIZATION regress_plwah_installer;
SET LOCAL search_path = "hostile one", pg_catalog;
SET LOCAL enable_seqscan = off;
SELECT elsewhere.plwah_flush('t_index'), elsewhere.plwah_compact('t_index'),
       elsewhere.plwah_verify('t_index', heap => true);
CREATE INDEX t_second ON t USING plwah (b elsewhere.text_ops);
DROP INDEX t_second;

-- The built-in operator and aggregate are answered from the index, and their namesakes are not.
EXPLAIN (COSTS OFF) SELECT pg_catalog.count(*) FROM t WHERE a OPERATOR(pg_catalog.=) 3;
SELECT pg_catalog.count(*) FROM t WHERE a OPERATOR(pg_catalog.=) 3;
SELECT count(*) FROM t WHERE a OPERATOR(pg_catalog.=) 3;
SAVEPOINT namesake;
\set VERBOSITY terse
SELECT pg_catalog.count(*) FROM t WHERE a = 3;
ROLLBACK TO namesake;
RESET search_path;
RESET enable_seqscan;

DROP EXTENSION plwah CASCADE;
SELECT count(*) > 50 AS catalogs_compared, array_agg(catalog) FILTER (WHERE before.rows <> after.rows) AS changed
FROM before JOIN pg_temp.catalog_rows() after USING (catalog);
-- The library stays loaded, and its hooks find no access method.
SELECT count(*) FROM t WHERE a = 3;
ROLLBACK;
