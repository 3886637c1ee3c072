-- Compressed and out-of-line keys, and rows whose keys together exceed a page.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

-- Text that does not compress.
CREATE FUNCTION noise(seed int, length int) RETURNS text IMMUTABLE LANGUAGE sql AS $$
    SELECT left(string_agg(md5(seed || ' ' || n), '' ORDER BY n), length)
    FROM generate_series(0, length / 32) n
$$;

-- A value is found however the table stores it.
CREATE TEMP TABLE t (a text COMPRESSION pglz);
INSERT INTO t VALUES ('short'), (repeat('x', 3000)), (repeat('y', 100000)), (noise(1, 3000));
ALTER TABLE t ALTER a SET STORAGE EXTERNAL;
INSERT INTO t VALUES ('short'), (repeat('x', 3000)), (repeat('y', 100000)), (noise(1, 3000));
ALTER TABLE t ALTER a SET STORAGE EXTENDED;
SELECT length(a), pg_column_compression(a) FROM t;
SELECT pg_relation_size(reltoastrelid) > 0 AS out_of_line FROM pg_class WHERE oid = 't'::regclass;
CREATE INDEX t_index ON t USING plwah (a);
CREATE TABLE conditions AS
SELECT unnest(comparisons('a', $$repeat('x', 3000)$$, $$repeat('y', 100000)$$, 'noise(1, 3000)'));
\set table t
\set index t_index
\set conditions 'ARRAY(TABLE conditions)'
\i :root/test/states.sql

-- The limit is 4,000 bytes with the length word. A longer value gets the oversized key.
CREATE TEMP TABLE limits (n int, a text);
CREATE INDEX limits_index ON limits USING plwah (n, a);
INSERT INTO limits VALUES (1, noise(1, 3996));
INSERT INTO limits VALUES (2, noise(2, 3997));
INSERT INTO limits VALUES (3, noise(3, 100000));
INSERT INTO limits SELECT n, noise(n, 3996) FROM generate_series(4, 60) n;
SELECT plwah_flush('limits_index');
SELECT * FROM verified('limits_index');
SELECT * FROM compare('limits', 'a = noise(1, 3996)', 'a > noise(30, 3996)', 'n < 4',
                      'a < noise(30, 100000)');
CREATE INDEX ON limits USING plwah ((a || '!'));

-- Eight keys of the largest size in each row.
CREATE TEMP TABLE wide AS
SELECT noise(n % 2, 3996) AS a, noise(n % 3, 3996) AS b, noise(n % 4, 3996) AS c,
       noise(n % 5, 3996) AS d, nullif(noise(n % 6, 3996), noise(0, 3996)) AS e,
       noise(n % 7, 3996) AS f, noise(n % 8, 3996) AS g, noise(n, 3996) AS h
FROM generate_series(1, 24) n;
CREATE INDEX wide_index ON wide USING plwah (a, b, c, d, e, f, g, h);
TRUNCATE conditions;
INSERT INTO conditions
SELECT unnest(comparisons('h', 'noise(9, 3996)') || 'a = noise(0, 3996) AND e IS NULL'::text);
\set table wide
\set index wide_index
\i :root/test/states.sql
