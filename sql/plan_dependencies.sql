-- A prepared statement is planned again when a function that only its node calls is made anew.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE t AS SELECT n % 10 AS a, n % 7 AS b FROM generate_series(1, 20000) n;
CREATE INDEX ON t USING plwah (a, b);
CREATE TABLE d AS SELECT n AS b, n AS x FROM generate_series(0, 6) n;
VACUUM ANALYZE t, d;

-- The statements name only the outer function, which the planner inlines.
CREATE FUNCTION score(int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1; END';
CREATE FUNCTION rated(int) RETURNS int LANGUAGE sql STABLE AS 'SELECT score($1)';
CREATE ROLE regress_plwah_reader;
GRANT USAGE ON SCHEMA test TO regress_plwah_reader;
GRANT SELECT ON t, d TO regress_plwah_reader;
CREATE TABLE guarded AS TABLE t;
CREATE INDEX ON guarded USING plwah (a, b);
VACUUM ANALYZE guarded;
GRANT SELECT ON guarded TO regress_plwah_reader;
ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
CREATE POLICY good ON guarded USING (rated(a) > 5);

SET ROLE regress_plwah_reader;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
PREPARE in_where AS SELECT count(*) FROM t WHERE b >= 0 AND rated(a) > 5;
PREPARE in_policy AS SELECT count(*) FROM guarded;
PREPARE in_probe AS SELECT count(*) FROM t JOIN d ON rated(t.a) = d.b;
PREPARE in_join AS SELECT count(*) FROM t JOIN d USING (b) WHERE rated(a + x) > 5;
CREATE TEMP VIEW answers AS
SELECT name, lines_of('EXECUTE ' || name), nodes_of('EXECUTE ' || name) ~ 'PlwahAggregate' AS in_node
FROM unnest('{in_where, in_policy, in_probe, in_join}'::text[]) name;
TABLE answers;
RESET ROLE;
DROP FUNCTION score;
CREATE FUNCTION score(int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1 + 2; END';
SET ROLE regress_plwah_reader;
TABLE answers;
RESET ROLE;
DROP OWNED BY regress_plwah_reader;
DROP ROLE regress_plwah_reader;
