-- PlwahScan serves UPDATE, DELETE, MERGE, FOR UPDATE and WHERE CURRENT OF.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t AS
SELECT n AS id, nullif(n % 10, 9) AS a, n % 3 = 0 AS flag FROM generate_series(1, 3000) n;
CREATE INDEX t_index ON t USING plwah (a, flag) WITH (pending_limit = 64);
CREATE TEMP TABLE twin AS TABLE t;
ANALYZE t;
SET enable_seqscan = off;
SET enable_bitmapscan = off;

-- Runs the statement on the table and on its twin, which has no index.
CREATE FUNCTION on_both(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan text := nodes_of(format(statement, 't'));
    changed bigint;
BEGIN
    EXECUTE format(statement, 'twin');
    GET DIAGNOSTICS changed = ROW_COUNT;
    RETURN format('%s (%s), same rows: %s', plan, changed,
                  is_as_right('TABLE t', lines_of('TABLE t'), lines_of('TABLE twin')));
END $$;

SELECT on_both('UPDATE %s SET id = -id WHERE a NOT IN (1, 2) AND NOT flag');
SELECT on_both('DELETE FROM %s WHERE (a = 3 OR a IS NULL) AND flag AND id %% 4 = 1');
SELECT on_both('UPDATE %s SET flag = NULL FROM (VALUES (1), (4)) v(k) WHERE a = k AND flag');
SELECT on_both('MERGE INTO %s USING (VALUES (5), (50)) v(k) ON a = k AND flag
                WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (0, k, false)');
SELECT on_both('SELECT * FROM %s WHERE flag IS NOT TRUE FOR UPDATE');

-- The statement's own rows match again, and they fill the pending list, which is sealed and merged
-- under the scan. Each row changes once.
SELECT on_both('INSERT INTO %1$s SELECT t.* FROM %1$s t, generate_series(1, 9) WHERE a >= 0');
SELECT on_both('UPDATE %s SET a = a + 1 WHERE a >= 0 OR flag');
SELECT segments > 0 FROM verified('t_index');

-- With and without a lock on the cursor's rows.
BEGIN;
DECLARE locking CURSOR FOR SELECT id, a FROM t WHERE a = 51 OR a = -1 FOR UPDATE;
FETCH locking;
UPDATE t SET a = 60 WHERE CURRENT OF locking RETURNING id, a;
SELECT nodes_of('SELECT a FROM t WHERE a = 60 AND NOT flag');
DECLARE plain NO SCROLL CURSOR FOR SELECT a FROM t WHERE a = 60 AND NOT flag;
FETCH plain;
DELETE FROM t WHERE CURRENT OF plain RETURNING id, a;
SELECT by_scan('SELECT * FROM t WHERE a > 50');
ROLLBACK;

-- A partial index's predicate is implied, yet the statement is right without testing it.
DROP INDEX t_index;
CREATE INDEX t_partial ON t USING plwah (a) WHERE id > 1000;
SELECT on_both('DELETE FROM %s WHERE id > 1000 AND a IS DISTINCT FROM 2');

-- Rolled back, a TRUNCATE gives the old index back.
CREATE INDEX t_index ON t USING plwah (a, flag);
VACUUM t;
PREPARE total AS SELECT count(*) FROM t WHERE a > 2;
SET plwah.enable_scan = off;
SELECT nodes_of('EXECUTE total');
EXECUTE total;
BEGIN;
TRUNCATE t;
INSERT INTO t VALUES (1, 3, true);
EXECUTE total;
ROLLBACK;
EXECUTE total;
RESET plwah.enable_scan;
SELECT by_scan('SELECT * FROM t WHERE a > 2');
