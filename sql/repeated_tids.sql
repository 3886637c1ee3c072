-- Rolling back an INSERT together with a move to another tablespace leaves the index an entry for a
-- row that the heap does not have, and the next row gets the same TID.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
SET allow_in_place_tablespaces = on;
CREATE TABLESPACE regress_elsewhere LOCATION '';
CREATE TABLE t (a int);
CREATE INDEX t_index ON t USING plwah (a);
\set leave_stale_entry 'BEGIN; ALTER TABLE t SET TABLESPACE regress_elsewhere; INSERT INTO t VALUES (-1); ROLLBACK;'

-- Both entries are pending: the seal keeps the newer.
:leave_stale_entry
INSERT INTO t VALUES (1);
SELECT plwah_flush('t_index');
SELECT * FROM compare('t', 'a = -1', 'a = 1'), verified('t_index');

-- They are in two segments: so does the merge.
:leave_stale_entry
SELECT plwah_flush('t_index');
INSERT INTO t VALUES (2);
VACUUM t;
SELECT FROM plwah_compact('t_index');
SELECT * FROM compare('t', 'a = -1', 'a = 2'), verified('t_index');

-- The newer entry is merged with older rows first, so nothing tells which is stale. Both stay, and
-- go together with the row.
TRUNCATE t;
INSERT INTO t VALUES (0);
SELECT plwah_flush('t_index');
BEGIN;
ALTER TABLE t SET TABLESPACE regress_elsewhere;
INSERT INTO t SELECT -1 FROM generate_series(1, 100);
ROLLBACK;
SELECT plwah_flush('t_index');
INSERT INTO t VALUES (3);
VACUUM t;
SELECT rows FROM plwah_segments('t_index') ORDER BY rows;
SELECT FROM plwah_compact('t_index');
SELECT rows FROM plwah_segments('t_index');
SELECT * FROM compare('t', 'a = 3');
SELECT plwah_verify('t_index');
SELECT plwah_verify('t_index', heap => true);
INSERT INTO t SELECT 4 FROM generate_series(1, 99);
DELETE FROM t WHERE a + 0 > 0;
VACUUM (INDEX_CLEANUP ON) t;
SELECT * FROM compare('t', 'a = -1', 'a >= 0'), verified('t_index');

-- That the stale entries are settled as gone says nothing of the rows that get their TIDs.
CREATE TABLE tracked (a int) WITH (autovacuum_enabled = off);
CREATE INDEX tracked_index ON tracked USING plwah (a);
SELECT plwah_track('tracked');
BEGIN;
ALTER TABLE tracked SET TABLESPACE regress_elsewhere;
INSERT INTO tracked SELECT -1 FROM generate_series(1, 500);
ROLLBACK;
ANALYZE tracked;
INSERT INTO tracked SELECT 1 FROM generate_series(1, 1000);
ANALYZE tracked;
SET enable_seqscan = off;
EXPLAIN (COSTS OFF) SELECT count(*) FROM tracked WHERE a = 1;
SELECT count(*) FROM tracked WHERE a = 1;
SELECT plwah_flush('tracked_index');
SELECT count(*) FROM tracked WHERE a = 1;
SELECT plwah_verify('tracked_index', heap => true);
DROP TABLE tracked;
DROP TABLESPACE regress_elsewhere;
