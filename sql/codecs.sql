-- Each word size gives right answers for bitmaps of every shape, also ones that span pages.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

CREATE TEMP TABLE t AS
SELECT hashint4(n) & 1 AS dense, hashint4(n) & 4095 AS sparse, n / 5000 AS runs,
       (n % 1000 = 0)::int AS nearly_full
FROM generate_series(1, 100000) n;
CREATE TABLE conditions (condition) AS VALUES
    ('dense = 1 AND runs > 17'), ('sparse = 77'), ('sparse < 400'), ('sparse > 100 AND runs = 19'),
    ('runs = 7'), ('nearly_full = 0 AND runs < 2'), ('nearly_full = 1 AND dense = 0'),
    ('dense = 0 AND sparse BETWEEN 9 AND 12 AND runs <> 3 AND nearly_full = 0');

CREATE INDEX t_index ON t USING plwah (dense, sparse, runs, nearly_full);
SELECT codec, rows, column_keys FROM plwah_segments('t_index');
SELECT * FROM compare('t', VARIADIC ARRAY(TABLE conditions));

-- The default takes 16-bit words for a sparse column.
CREATE TEMP TABLE sizes (codec text, bytes bigint[]);
DO $$
DECLARE
    codec text;
BEGIN
    FOREACH codec IN ARRAY '{auto, plwah16, plwah32}'::text[] LOOP
        EXECUTE format('CREATE INDEX sized ON t USING plwah (dense, (sparse & 127))
                        WITH (codec = %s)', codec);
        INSERT INTO sizes SELECT s.codec, column_bytes FROM plwah_segments('sized') s;
        DROP INDEX sized;
    END LOOP;
END $$;
SELECT codec, bytes[2] < 0.7 * max(bytes[2]) OVER () AS sparse_is_small FROM sizes;

-- A new setting applies to new segments, so one index can hold several.
ALTER INDEX t_index SET (codec = plwah16);
INSERT INTO t SELECT * FROM t LIMIT 20000;
SELECT plwah_flush('t_index');
ALTER INDEX t_index SET (codec = plwah64);
INSERT INTO t SELECT * FROM t LIMIT 3000;
SELECT plwah_flush('t_index');
SELECT codec, rows FROM plwah_segments('t_index') ORDER BY rows;
SELECT summary('t', ARRAY(TABLE conditions)), * FROM verified('t_index');
ALTER INDEX t_index SET (codec = plwah16);
SELECT plwah_compact('t_index');
SELECT codec, rows FROM plwah_segments('t_index');

\set table t
\set index t_index
\set conditions 'ARRAY(TABLE conditions)'
\i :root/test/states.sql
