-- INCLUDE columns, of types with and without an order, through builds, seals, merges and VACUUM.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
SET test.index_only = on;

CREATE TABLE t (g int, amount numeric, spot point, doc json, code xid, ratio float4, note text, nothing int)
    WITH (autovacuum_enabled = off, parallel_workers = 2);
CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO t
    SELECT n % 10, CASE WHEN n = 20500 THEN 'NaN' WHEN n % 50 > 0 THEN (n * 7 % 9000) * 0.01 END,
           point(n % 30, n % 7), json_build_array(n % 90), (4294967295 - n % 5000 * 500000::int8)::text::xid,
           (n % 21 - 10) * (n % 2 - 0.5)::float4, CASE WHEN n % 999 = 0 THEN repeat('ab', n) ELSE md5(n::text) END
    FROM generate_series(first, last) n
$$;
SELECT add_rows(1, 20000);
SET maintenance_work_mem = '1MB';
CREATE INDEX t_index ON t USING plwah (g) INCLUDE (amount, spot, doc, code, ratio, note, nothing)
    WITH (row_values = off);
VACUUM ANALYZE t;

SET cpu_operator_cost = 0;
CREATE VIEW verdicts AS
    SELECT (verified('t_index'))::text AS verdict
    UNION ALL SELECT by_scan('SELECT amount, spot, doc, code, ratio, note, nothing FROM t WHERE g < 3')
    UNION ALL SELECT by_aggregate('SELECT g, sum(amount), max(note), count(doc), count(nothing), max(spot[0])
                                   FROM t WHERE ratio < 2 GROUP BY g');
TABLE verdicts;

-- The new segment has a numeric that is no scaled integer, so the merged one numbers its values.
SELECT add_rows(20001, 21000);
TABLE verdicts;
DELETE FROM t WHERE g = 1;
VACUUM t;
TABLE verdicts;
SELECT plwah_compact('t_index');
TABLE verdicts;

SET maintenance_work_mem = '128MB';
REINDEX INDEX t_index;
TABLE verdicts;

-- A value that is too long gets the oversized key, as in any other column.
INSERT INTO t (note) SELECT string_agg(md5(n::text), '') FROM generate_series(1, 300) n;
SELECT * FROM verified('t_index');
