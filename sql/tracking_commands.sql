-- Switching tracking on and off, the ways round its trigger, and commands that rewrite a table.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\i :root/test/tracking.sql

CREATE VIEW triggers AS
    SELECT tgrelid::regclass AS "table", tgenabled, xmin, tgname FROM pg_trigger
    WHERE tgfoid = 'plwah_mark_row'::regproc ORDER BY tgrelid;

SELECT make_table('t', 10000);
BEGIN;
SELECT plwah_track('t');
ROLLBACK;
SELECT * FROM plwah_tracking('t');

-- A second call changes nothing.
SELECT plwah_track('t');
SELECT xmin AS first_xmin, tgname FROM triggers \gset
SELECT plwah_track('t');
SELECT "table", tgenabled, xmin = :'first_xmin' AS unchanged FROM triggers;
BEGIN;
SELECT plwah_untrack('t');
DELETE FROM t;
ROLLBACK;
SELECT * FROM counted('t');

-- A trigger that was off at any time leaves the count right but slow, until the next call.
ALTER TABLE t DISABLE TRIGGER ALL;
DELETE FROM t WHERE id <= 100;
SELECT * FROM counted('t');
ALTER TABLE t ENABLE TRIGGER ALL;
SELECT * FROM counted('t');
ALTER TABLE t ENABLE ALWAYS TRIGGER :tgname;
SELECT * FROM counted('t');
SELECT plwah_track('t');
SELECT * FROM counted('t');

ALTER TABLE t ENABLE REPLICA TRIGGER :tgname;
DELETE FROM t WHERE id <= 200;
SELECT * FROM counted('t');
SELECT plwah_track('t');
SELECT * FROM counted('t');

-- All in one transaction, where every version of the trigger has the same xmin.
BEGIN;
ALTER TABLE t DISABLE TRIGGER USER;
SELECT plwah_track('t'), plwah_flush('t_index');
ANALYZE t;
ALTER TABLE t DISABLE TRIGGER USER;
DELETE FROM t WHERE id <= 300;
ALTER TABLE t ENABLE ALWAYS TRIGGER :tgname;
COMMIT;
SELECT * FROM counted('t');

-- A trigger that misses some rows does not count.
CREATE OR REPLACE TRIGGER :tgname AFTER UPDATE OR DELETE ON t FOR EACH ROW WHEN (OLD.id > 400)
    EXECUTE FUNCTION plwah_mark_row();
ALTER TABLE t ENABLE ALWAYS TRIGGER :tgname;
DELETE FROM t WHERE id <= 400;
ANALYZE t;
SELECT * FROM counted('t');
SELECT plwah_track('t');
SELECT * FROM counted('t');
DROP TRIGGER :tgname ON t;
SELECT tgname FROM triggers \gset
DROP TRIGGER :tgname ON t;
DELETE FROM t WHERE id <= 500;
SELECT * FROM counted('t');
SELECT plwah_track('t');

-- Freezing or rewriting the catalog is no change of the trigger.
VACUUM (FULL, FREEZE) pg_trigger;
SELECT * FROM counted('t');

-- A new or rebuilt index is settled as its transaction commits.
DELETE FROM t WHERE id <= 600;
VACUUM FULL t;
SELECT * FROM counted('t');
BEGIN;
DELETE FROM t WHERE id <= 700;
REINDEX INDEX t_index;
DELETE FROM t WHERE id <= 800;
COMMIT;
SELECT * FROM counted('t');
CLUSTER t USING t_pkey;
ALTER TABLE t ALTER a TYPE bigint;
ALTER TABLE t SET UNLOGGED;
DELETE FROM t WHERE id <= 900;
SELECT * FROM counted('t');

-- One that is built concurrently waits for the next settler.
REINDEX INDEX CONCURRENTLY t_index;
SELECT * FROM counted('t');
ANALYZE t;
SELECT * FROM counted('t');

-- A transaction may drop what it has filled.
BEGIN;
SELECT make_table('gone', 10);
SELECT plwah_track('gone');
INSERT INTO gone SELECT generate_series(11, 5000);
DROP TABLE gone;
COMMIT;

-- Rows that leave behind the trigger's back are reported.
CREATE PROCEDURE delete_unmarked(last int) LANGUAGE plpgsql AS $$
DECLARE
    definition text := pg_get_functiondef('plwah_mark_row'::regproc);
BEGIN
    CREATE OR REPLACE FUNCTION public.plwah_mark_row() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN RETURN NULL; END';
    DELETE FROM t WHERE id <= last;
    EXECUTE definition;
END $$;
CALL delete_unmarked(901);
SELECT plwah_verify('t_index', heap => true);
VACUUM (INDEX_CLEANUP ON) t;
SELECT * FROM counted('t');
INSERT INTO t SELECT -n, 1, 'k' FROM generate_series(1, 2000) n;
CALL delete_unmarked(-2000);
\set VERBOSITY sqlstate
SELECT plwah_verify('t_index', heap => true);
VACUUM (INDEX_CLEANUP ON) t;
\set VERBOSITY default
SELECT * FROM counted('t');

SELECT plwah_untrack('t'), plwah_untrack('t');
SELECT * FROM triggers;
SELECT reason FROM plwah_tracking('t_index');

-- A tracked table can become a partition of one. Inheritance children are tracked as they are now.
CREATE TABLE parted (LIKE t) PARTITION BY RANGE (id);
SELECT plwah_track('parted'), plwah_track('t');
ALTER TABLE parted ATTACH PARTITION t DEFAULT;
DELETE FROM parted WHERE id < 0;
SELECT * FROM counted('parted');
SELECT plwah_track('parted');
SELECT "table", tgenabled FROM triggers;
SELECT plwah_untrack('t');
ALTER TABLE t DISABLE TRIGGER ALL;
SELECT plwah_track('parted');
SELECT * FROM counted('t');
ALTER TABLE parted DETACH PARTITION t;
SELECT reason FROM plwah_tracking('t');
CREATE TABLE child () INHERITS (t);
SELECT plwah_track('t');
SELECT "table", tgenabled FROM triggers;
SELECT plwah_untrack('t'), plwah_untrack('parted');
SELECT * FROM triggers;

-- DROP EXTENSION takes the trigger along.
SELECT plwah_track('t');
BEGIN;
SET LOCAL client_min_messages = warning;
DROP EXTENSION plwah CASCADE;
DELETE FROM t;
SELECT count(*) AS triggers FROM pg_trigger WHERE tgrelid = 't'::regclass;
ROLLBACK;

-- Refusals.
SELECT plwah_track('t_index');
SELECT plwah_track('triggers');
SELECT plwah_tracking('t_pkey');
SELECT plwah_untrack(0);
SELECT plwah_track(NULL) IS NULL AS ignored;
BEGIN READ ONLY;
SELECT plwah_track('t');
ROLLBACK;
CREATE TRIGGER wrong BEFORE DELETE ON t FOR EACH ROW EXECUTE FUNCTION plwah_mark_row();
DELETE FROM t;
DROP TRIGGER wrong ON t;

CREATE ROLE regress_tracker;
GRANT USAGE ON SCHEMA test TO regress_tracker;
GRANT DELETE, TRIGGER ON t TO regress_tracker;
CREATE TABLE "their Table" AS TABLE t;
CREATE INDEX ON "their Table" USING plwah (a, b);
ALTER TABLE "their Table" OWNER TO regress_tracker;
SET ROLE regress_tracker;
SELECT plwah_track('t');
SELECT plwah_untrack('t');
SELECT plwah_tracking('t');
DELETE FROM t;
SELECT plwah_track('"their Table"');
SELECT * FROM plwah_tracking('"their Table"');
RESET ROLE;
SELECT unsettled_rows, in_force FROM plwah_tracking('t');
DROP OWNED BY regress_tracker;
DROP ROLE regress_tracker;
