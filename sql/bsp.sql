-- codec = bsp gives right answers for bitmaps of every shape, in every state of the index.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

-- Bitmap leaves, sets that span pages, sets inside their entries, keys that stay PLWAH32, and
-- keys with leaves of every kind.
CREATE TEMP TABLE t AS
SELECT hashint4(n) & 1 AS dense, nullif(hashint4(n + 1) & 7, 7) AS medium,
       hashint4(n + 2) & 4095 AS sparse, n / 5000 AS runs,
       CASE n / 9000 % 3 WHEN 0 THEN 0 WHEN 1 THEN hashint4(-n) & 1 ELSE hashint4(-n) & 63 END AS mixed
FROM generate_series(1, 100000) n;
CREATE TABLE conditions (condition) AS VALUES
    ('dense = 1 AND runs > 17'), ('sparse = 77'), ('sparse < 400'), ('sparse > 100 AND runs = 19'),
    ('sparse = 77 AND medium = 3'), ('sparse = 78 AND dense = 1 AND mixed <> 0'),
    ('medium IS NULL AND mixed = 0'), ('mixed = 1 AND medium IN (1, 2, 5)'),
    ('dense = 0 AND sparse BETWEEN 9 AND 12 AND runs <> 3 AND mixed = 0');

CREATE INDEX t_index ON t USING plwah (dense, medium, sparse, runs, mixed) WITH (codec = plwah32);
SELECT pg_relation_size('t_index') AS plwah32_size \gset

-- Segments of all three codecs, with dead rows, merge into one of the last.
ALTER INDEX t_index SET (codec = plwah64);
INSERT INTO t SELECT * FROM t LIMIT 9000;
SELECT plwah_flush('t_index');
ALTER INDEX t_index SET (codec = bsp);
INSERT INTO t SELECT * FROM t LIMIT 2000;
SELECT plwah_flush('t_index');
SELECT codec, rows FROM plwah_segments('t_index') ORDER BY rows;
DELETE FROM t WHERE sparse % 10 = 3;
VACUUM (INDEX_CLEANUP ON) t;
SELECT codec, rows, dead_rows FROM plwah_segments('t_index') ORDER BY rows;
SELECT summary('t', ARRAY(TABLE conditions)), * FROM verified('t_index');
SELECT plwah_compact('t_index');
SELECT codec, rows FROM plwah_segments('t_index');
SELECT * FROM compare('t', VARIADIC ARRAY(TABLE conditions));

REINDEX INDEX t_index;
SELECT pg_relation_size('t_index') < 0.75 * :plwah32_size AS smaller;
\set table t
\set index t_index
\set conditions 'ARRAY(TABLE conditions)'
\i :root/test/states.sql

-- The custom nodes, over a dead set that is a tree too.
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT query, rows, verdict !~ '^(WRONG|NO ORACLE)' AS is_right,
       (SELECT max(node->>'Custom Plan Provider') FROM plan_nodes(query) node) AS node
FROM unnest(ARRAY[
    'SELECT count(*) FROM t WHERE medium = 2 OR mixed = 1',
    'SELECT medium, count(*) FROM t WHERE dense = 1 GROUP BY medium',
    'SELECT mixed, dense, count(*) FROM t WHERE sparse < 9 GROUP BY mixed, dense',
    'SELECT ctid FROM t WHERE sparse = 5 OR (mixed = 9 AND NOT medium = 1)']) query, judge(query);
RESET enable_seqscan;
RESET enable_bitmapscan;

-- Range bins are trees as well, and trees merge back into words.
ALTER INDEX t_index SET (range_bins = 8);
REINDEX INDEX t_index;
SELECT summary('t', ARRAY['sparse < 1500', 'sparse BETWEEN 700 AND 3000 AND medium = 1',
                          'sparse > 2222 AND mixed = 5']), * FROM verified('t_index');
ALTER INDEX t_index SET (codec = plwah32);
INSERT INTO t SELECT * FROM t LIMIT 10;
SELECT plwah_compact('t_index');
SELECT codec, rows FROM plwah_segments('t_index');
SELECT summary('t', ARRAY(TABLE conditions)), * FROM verified('t_index');
