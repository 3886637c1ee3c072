-- Functions that tell how the table stores a value get it from the table.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- The index compresses the longer values, and the table does not.
CREATE TABLE t AS SELECT n % 10 AS a, repeat('v' || n % 50, 1 + n % 2 * 300) AS s FROM generate_series(1, 5000) n;
CREATE INDEX ON t USING plwah (a, s);
CREATE TABLE d AS SELECT n AS a, 'd' || n AS name FROM generate_series(0, 2) n;
CREATE FUNCTION size_of(text) RETURNS int LANGUAGE sql STABLE RETURN pg_column_size($1);
VACUUM ANALYZE t, d;

SET test.index_only = on;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT as_planned('SELECT sum(length(s)) FROM t WHERE a < 2', 'SELECT s FROM t WHERE a < 2',
    'SELECT sum(pg_column_size(s)) FROM t WHERE a < 2',
    'SELECT pg_column_compression(s), count(*) FROM t WHERE a < 2 GROUP BY 1',
    'SELECT a FROM t WHERE a < 2 AND pg_column_size(s) < 5',
    'SELECT pg_column_size(s) FROM t WHERE a < 2 ORDER BY s LIMIT 3',
    'SELECT pg_column_size(s) FROM (SELECT s FROM t WHERE a < 2 GROUP BY s) g',
    'WITH v AS MATERIALIZED (SELECT s FROM t WHERE a < 2) SELECT sum(pg_column_size(s)) FROM v',
    'SELECT (SELECT sum(size_of(s)) FROM t WHERE a < 2)',
    'SELECT sum(pg_column_size(name)) FROM t JOIN d USING (a) WHERE t.a < 2');
