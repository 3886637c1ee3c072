-- Once few rows are left, a wide operand is tested in the heap instead of through its bitmaps.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- Some words are long enough to be compressed, and one column is younger than the rows.
CREATE TABLE t WITH (autovacuum_enabled = off, fillfactor = 90) AS
SELECT n % 7001 AS k, nullif(n % 2500, 600) AS day, n % 2 AS half, n % 1999 AS other, n AS v,
       n % 3001 || repeat('.', CASE WHEN n % 7001 < 10 THEN 3000 ELSE 0 END) AS word
FROM generate_series(1, 20000) n;
ALTER TABLE t ADD late int DEFAULT 7;
CREATE INDEX t_index ON t USING plwah (k, day, half, word, late, (-other)) WITH (row_values = off);
VACUUM ANALYZE t;

CREATE FUNCTION probes(condition text) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT i, (SELECT count(*) + count(*) FILTER (WHERE half = 1) FROM t WHERE %s) '
                  'FROM generate_series(1, 4000, 599) i', condition)
$$;

-- The operands that PlwahScan and PlwahAggregate recheck in seven probes.
CREATE FUNCTION rechecked(query text, OUT scan bigint, OUT aggregate bigint) LANGUAGE plpgsql
    SET enable_seqscan = off SET enable_bitmapscan = off
    SET plwah.enable_scan = on SET plwah.enable_aggregate = off
AS $$
BEGIN
    scan := coalesce(counter('Operands Rechecked', query), 0);
    SET LOCAL plwah.enable_scan = off;
    SET LOCAL plwah.enable_aggregate = on;
    aggregate := coalesce(counter('Operands Rechecked', query), 0);
END $$;

CREATE VIEW verdicts AS
SELECT condition, on_each_path(probes(condition)), scan, aggregate
FROM unnest(ARRAY[
    'k = i AND day BETWEEN 500 AND 1700',
    $$k = i AND word < '2' AND day > 1000 AND late = 7$$,
    $$k = i AND (day < 500 OR word > '7')$$,
    'k = i AND half = 1 AND day < 1300',
    '-other = -i % 1999 AND day < 1300',
    'k = i AND -other < -1000',
    'k = i AND half = 1',
    'k < i + 1000 AND day BETWEEN 500 AND 1700']) condition,
     rechecked(probes(condition));
SELECT * FROM verdicts;

SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT counter('Bitmaps Combined', probes('k = i AND day BETWEEN 500 AND 1700'));
RESET enable_bitmapscan;
SET plwah.enable_scan = off;
SET plwah.enable_aggregate = off;
SELECT plan_of('SELECT * FROM t WHERE k = 1 AND day BETWEEN 500 AND 1700');
RESET enable_seqscan;
RESET plwah.enable_scan;
RESET plwah.enable_aggregate;

-- With dead rows, HOT chains, and pending rows on the same pages as rows to recheck.
DELETE FROM t WHERE v % 5 = 0;
VACUUM t;
UPDATE t SET v = -v WHERE k % 599 = 1;
UPDATE t SET day = day + 700 WHERE k % 599 = 1 AND half = 0;
SELECT * FROM verdicts;

ANALYZE t;
CALL favour_parallel_plans();
SET cpu_index_tuple_cost = 100;
\set few 'FROM t WHERE k IN (1, 600, 1199, 1798) AND day BETWEEN 500 AND 1700'
SELECT by_scan('SELECT * ' || :'few'), by_aggregate('SELECT count(*) ' || :'few');
SELECT scan > 0, aggregate > 0 FROM rechecked('SELECT count(*) ' || :'few');
