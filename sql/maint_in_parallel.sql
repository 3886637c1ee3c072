-- Whatever writes an index refuses parallel mode, even from a function that claims to be safe.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
CREATE TABLE t (a int) WITH (parallel_workers = 2);
CREATE INDEX t_index ON t USING plwah (a);
INSERT INTO t SELECT generate_series(1, 1000);
CREATE FUNCTION run(statement text) RETURNS int LANGUAGE plpgsql PARALLEL SAFE
    AS 'BEGIN EXECUTE statement; RETURN 1; END';
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
\set VERBOSITY sqlstate
SELECT sum(run('SELECT plwah_flush(''t_index'')')) FROM t;
SELECT sum(run('SELECT plwah_compact(''t_index'')')) FROM t;
SELECT sum(run('SELECT plwah_verify(''t_index''), plwah_stats(''t_index'')')) FROM t WHERE a + 0 < 4;
SELECT * FROM verified('t_index');
