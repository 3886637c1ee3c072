-- PlwahAggregate groups and orders by the query's collation, whatever the index's is.
-- Needs ICU.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TEMP TABLE t (plain text COLLATE "C", folded text COLLATE caseless);
INSERT INTO t SELECT word, word FROM unnest('{a, A, A, b, B, Z, NULL}'::text[]) word;
CREATE INDEX ON t USING plwah (plain, folded);
VACUUM t;

SELECT by_aggregate(
    'SELECT count(*) FROM t GROUP BY folded',
    'SELECT count(*) FROM t GROUP BY plain COLLATE caseless',
    'SELECT count(*) FROM t GROUP BY folded COLLATE "C"',
    'SELECT count(DISTINCT folded), count(DISTINCT folded COLLATE "C") FROM t',
    'SELECT min(plain), max(plain), min(plain COLLATE "und-x-icu"), max(folded COLLATE "C") FROM t',
    'SELECT count(*) FROM t GROUP BY GROUPING SETS (plain, plain COLLATE caseless)',
    'SELECT count(*) FROM t WHERE folded = ''a''',
    'SELECT count(*) FROM t WHERE plain = ''a'' COLLATE caseless');

-- The value shown is a visible row's.
DELETE FROM t WHERE plain IN ('A', 'b');
SELECT by_aggregate('SELECT folded, min(folded), count(*) FROM t GROUP BY folded',
                    'SELECT DISTINCT folded FROM t');
