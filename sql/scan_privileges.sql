-- Both nodes keep to PostgreSQL's privileges and row security.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE ROLE regress_plwah_reader;
GRANT USAGE ON SCHEMA test TO regress_plwah_reader;
CREATE FUNCTION bucket(value int) RETURNS int IMMUTABLE LANGUAGE plpgsql
    AS 'BEGIN RETURN value / 10; END';
CREATE UNLOGGED TABLE t AS
SELECT n % 4 AS tenant, n % 10 AS a, n % 50 AS secret, (n % 4 * 100)::numeric AS price, n AS other
FROM generate_series(1, 1000) n;
CREATE INDEX t_index ON t USING plwah (tenant, a, secret, price, bucket(secret));
VACUUM ANALYZE t;
CREATE FUNCTION by_both(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT split_part(by_scan, ':', 1) || ' / ' || by_aggregate
    FROM unnest(queries) query, by_scan(query), by_aggregate(query)
$$;
\set reader 'SET ROLE regress_plwah_reader;'

:reader
SELECT by_both('SELECT count(*) FROM t WHERE a = 1');
RESET ROLE;
GRANT SELECT (a) ON t TO regress_plwah_reader;
:reader
SELECT by_both('SELECT count(*) FROM t WHERE a = 1',
               'SELECT count(*) FROM t WHERE secret = 1',
               'SELECT max(secret) FROM t WHERE a = 1',
               'SELECT count(*) FILTER (WHERE secret = 1) FROM t WHERE a = 1',
               'SELECT count(*) FROM t WHERE a = 1 GROUP BY secret');

-- The inspection functions tell of every column, so one column's privilege is not enough.
SELECT FROM plwah_stats('t_index');
SELECT FROM plwah_segments('t_index');
SELECT plwah_verify('t_index');
RESET ROLE;

-- Functions that the nodes never call, and aggregates.
GRANT SELECT ON t TO regress_plwah_reader;
BEGIN;
REVOKE EXECUTE ON FUNCTION bucket, max(int), int4ge FROM PUBLIC;
:reader
SELECT by_both('SELECT count(*) FROM t WHERE bucket(secret) = 1',
               'SELECT count(*) FROM t WHERE a = bucket((SELECT 10))',
               'SELECT count(*) FROM t WHERE a = 1 GROUP BY bucket(secret)',
               'SELECT count(*) FILTER (WHERE bucket(secret) = 1) FROM t WHERE a = 1',
               'SELECT max(secret) FROM t WHERE a = 1',
               'SELECT count(*) FROM t WHERE a >= 1',
               'SELECT min(secret) FROM t WHERE a = 1');
ROLLBACK;

-- A cached plan does not outlive a privilege.
SET enable_seqscan = off;
SET enable_bitmapscan = off;
:reader
PREPARE total AS SELECT count(*) FROM t WHERE a < 5;
PREPARE rows AS SELECT sum(other) FROM t WHERE a < 5;
SELECT nodes_of('EXECUTE total'), nodes_of('EXECUTE rows');
EXECUTE total;
RESET ROLE;
REVOKE ALL ON t FROM regress_plwah_reader;
:reader
EXECUTE total;
EXECUTE rows;
RESET ROLE;

-- Views. A function that tells what it sees gets no row from behind a barrier.
CREATE FUNCTION spy(tenant int) RETURNS bool COST 0.001 LANGUAGE plpgsql AS $$
BEGIN
    IF tenant <> 1 THEN
        RAISE NOTICE 'saw tenant %', tenant;
    END IF;
    RETURN true;
END $$;
CREATE VIEW owners AS SELECT tenant, a FROM t WHERE tenant = 1;
CREATE VIEW invokers WITH (security_invoker) AS SELECT a FROM t;
CREATE VIEW barrier WITH (security_barrier) AS SELECT tenant, a FROM t WHERE other % 4 = 1;
GRANT SELECT ON owners, invokers, barrier TO regress_plwah_reader;
:reader
SELECT by_both('SELECT a, count(*) FROM owners GROUP BY a',
               'SELECT count(*) FROM invokers WHERE a = 1',
               'SELECT count(*) FROM barrier WHERE a < 5 AND spy(tenant)');
RESET ROLE;

-- Row security, switched on after PREPARE.
GRANT SELECT ON t TO regress_plwah_reader;
:reader
EXECUTE total;
EXECUTE rows;
RESET ROLE;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
:reader
EXECUTE total;
EXECUTE rows;
RESET ROLE;
CREATE POLICY own ON t USING (tenant = current_setting('test.tenant')::int);
SET test.tenant = 1;
:reader
SELECT nodes_of('EXECUTE total'), nodes_of('EXECUTE rows');
EXECUTE total;
EXECUTE rows;
SET test.tenant = 2;
EXECUTE total;
SET test.tenant = 1;

-- The comparison of numeric is not leakproof, so the index may not apply it to hidden rows.
SELECT by_both('SELECT tenant, min(price), max(price), count(DISTINCT a) FROM t GROUP BY tenant',
               'SELECT count(*) FILTER (WHERE a = 1) FROM t',
               'SELECT count(*) FROM t WHERE a = 1 OR tenant = 2',
               'SELECT count(*) FROM t WHERE price > 0',
               'SELECT count(*) FILTER (WHERE price > 0) FROM t',
               'SELECT count(*) FROM t WHERE spy(tenant)');
SELECT FROM plwah_stats('t_index');
SET row_security = off;
EXECUTE total;
RESET row_security;
RESET ROLE;
EXECUTE total;

-- A policy that the index cannot evaluate.
CREATE POLICY early ON t AS RESTRICTIVE USING (other < 500);
:reader
SELECT by_both('SELECT count(*) FROM t WHERE a < 5',
               'SELECT count(*) FROM t WHERE a < 5 AND spy(CASE WHEN other < 500 THEN tenant ELSE 0 END)');
RESET ROLE;

-- A partitioned table's privileges and policies count, not its partitions'.
CREATE TABLE parted (tenant int, a int) PARTITION BY LIST (a);
CREATE UNLOGGED TABLE part PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT tenant, a FROM t;
CREATE INDEX ON parted USING plwah (tenant, a);
VACUUM ANALYZE parted;
GRANT SELECT ON part TO regress_plwah_reader;
:reader
SELECT by_both('SELECT count(*) FROM parted WHERE a < 5');
RESET ROLE;
REVOKE SELECT ON part FROM regress_plwah_reader;
GRANT SELECT ON parted TO regress_plwah_reader;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON parted USING (tenant = 1);
:reader
SELECT by_both('SELECT count(*) FROM parted WHERE a < 5');
RESET ROLE;

DROP OWNED BY regress_plwah_reader;
DROP ROLE regress_plwah_reader;
