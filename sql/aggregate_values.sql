-- PlwahAggregate's results have PostgreSQL's types and values, and are those of visible rows.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET plwah.enable_scan = off;

-- Sums far beyond each column's type, upwards and downwards.
CREATE DOMAIN amount AS int8;
CREATE TEMP TABLE t (side int, small int2, medium int4, big int8, domain amount, object oid);
INSERT INTO t SELECT 1, 32767, 2147483647, 9223372036854775807, 1e18, 4294967295
FROM generate_series(1, 1000);
INSERT INTO t SELECT -1, -32768, -2147483648, -9223372036854775808, -1e18, 1
FROM generate_series(1, 999);
CREATE INDEX ON t USING plwah (side, small, medium, big, domain, object);
VACUUM t;
INSERT INTO t VALUES (1, 1, 1, 1, 1, 1), (0, NULL, NULL, NULL, NULL, NULL);

\set sums 'SELECT side, sum(small) s2, sum(medium) s4, sum(big) s8, sum(domain) sd,'
\set sums :sums ' avg(small) a2, avg(medium) a4, avg(big) a8 FROM t GROUP BY ROLLUP (side)'
SELECT split_part(by_aggregate(:'sums'), ':', 1);
:sums ORDER BY side;
CREATE TEMP TABLE results AS :sums;
SELECT DISTINCT pg_typeof(s2), pg_typeof(s4), pg_typeof(s8), pg_typeof(a2), pg_typeof(a8) FROM results;
SELECT by_aggregate('SELECT sum(big)::int8 FROM t WHERE side = 1');

-- A cast that changes no bits still changes the order and the sign.
SELECT by_aggregate('SELECT min(object::int4), max(object::int4), sum(object::int4) FROM t',
                    'SELECT min(medium::oid), max(medium::oid) FROM t GROUP BY side');

-- Equal keys are one group and one distinct value, and the one shown is a visible row's.
CREATE TEMP TABLE spelled (n numeric, f float8, i interval, c bpchar);
INSERT INTO spelled VALUES (1.0, 0, '1 day', 'a'), (1.00, '-0', '24 hours', 'a '),
                           (1.000, 0, '1 day', 'a  ');
CREATE INDEX ON spelled USING plwah (n, f, i, c);
VACUUM spelled;
SELECT by_aggregate(
    'SELECT count(DISTINCT n), count(DISTINCT f), count(DISTINCT i), count(DISTINCT c) FROM spelled',
    'SELECT count(*) FROM spelled GROUP BY n, f, i, c');
INSERT INTO spelled VALUES (1, 0, '1 day', 'a');
DELETE FROM spelled WHERE scale(n) <> 2;
\set shown 'SELECT n, f, i, c, min(n), max(n), min(f), max(i), min(c) FROM spelled GROUP BY n, f, i, c'
SELECT by_aggregate(:'shown', 'SELECT min(n), max(n) FROM spelled', 'SELECT DISTINCT n FROM spelled');
:shown;
VACUUM (INDEX_CLEANUP ON) spelled;
:shown;

-- Orders other than the index's.
CREATE TEMP TABLE words (v varchar, c bpchar);
INSERT INTO words VALUES ('a', 'a'), ('a ', 'a '), (E'a\t', E'a\t'), (repeat('z', 9000), 'b');
CREATE INDEX ON words USING plwah (v, c);
VACUUM words;
SELECT by_aggregate(
    'SELECT count(DISTINCT v), count(DISTINCT v::bpchar), min(v), max(v) FROM words',
    'SELECT max(v::bpchar), min(c) = ''a'' FROM words WHERE c < ''b''',
    'SELECT count(*) FROM words GROUP BY v::bpchar',
    'SELECT v, max(v COLLATE "POSIX") FROM words GROUP BY v');
