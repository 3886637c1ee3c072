-- PlwahScan makes its rows from row values when the query needs no other column.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
SET test.index_only = on;

CREATE TEMP TABLE t (id int, gone int, g int, word text, price numeric, ratio float8, label name, filler text);
ALTER TABLE t DROP COLUMN gone;
INSERT INTO t SELECT n, n % 10, nullif('w' || n % 50, 'w7'), round(n % 900 / 7.0, n % 3), (n % 77 - 30) / 8.0,
                     'n' || n % 3, repeat('x', 300)
FROM generate_series(1, 30000) n;
CREATE INDEX t_index ON t USING plwah (g, word, id) INCLUDE (price, ratio, label);
VACUUM ANALYZE t;

CREATE AGGREGATE checksum(text) (sfunc = textcat, stype = text, finalfunc = md5);
CREATE TEMP TABLE queries (query) AS VALUES
    ('SELECT id, word, price, ratio, label FROM t WHERE g = 3'),
    ('SELECT g, percentile_cont(0.5) WITHIN GROUP (ORDER BY ratio) FROM t GROUP BY g'),
    ('SELECT checksum(word || price) FROM t WHERE g IN (1, 7) AND id > 100'),
    ('SELECT word, sum(DISTINCT price), array_agg(label ORDER BY id) FROM t WHERE g < 4 GROUP BY word'),
    ('SELECT id, rank() OVER (PARTITION BY word ORDER BY price) FROM t WHERE g = 1 AND price > ratio'),
    ('SELECT 1 FROM t WHERE g = 2 AND word = ''w2''');
CREATE TEMP VIEW verdicts AS
    SELECT (judge_nodes(query)).*, counter('Heap Pages Checked', query) AS heap_pages,
           counter('Rows from Row Values', query) AS made
    FROM queries;
TABLE verdicts;
EXPLAIN (COSTS OFF) SELECT word FROM t WHERE g = 1 AND price > ratio;

-- The heap has to supply any other column, a whole row, a system column and a row to lock.
SELECT by_scan(query), counter('Rows from Row Values', query)
FROM unnest(each_of('SELECT %s', 'filler FROM t WHERE g = 3', 't FROM t WHERE g = 3', 'ctid, g FROM t WHERE g = 3',
                    'tableoid FROM t WHERE g = 3', 'g FROM t WHERE g = 3 AND filler <> word',
                    'g FROM t WHERE g = 3 FOR UPDATE')) query;
VACUUM t;

-- Only the pages that have changed are read, and the rows still come in the heap's order.
DELETE FROM t WHERE id % 3001 = 3;
UPDATE t SET price = 0.000 WHERE id % 5000 = 1;
INSERT INTO t VALUES (0, 3, 'new', 1, 1, 'new');
TABLE verdicts;

-- A segment without row values is read in the heap.
ALTER INDEX t_index SET (row_values = off);
INSERT INTO t SELECT -id, g, word, price, ratio, label, filler FROM t WHERE id BETWEEN 1 AND 500;
VACUUM t;
TABLE verdicts;
ALTER INDEX t_index RESET (row_values);

-- A cursor keeps to its snapshot, and a rescan starts afresh.
BEGIN;
DECLARE c CURSOR FOR SELECT id, word, row_number() OVER () FROM t WHERE g = 4;
FETCH 2 c;
DELETE FROM t WHERE g = 4;
MOVE 2000 c;
FETCH 2 c;
ROLLBACK;
SELECT by_scan('SELECT n, (SELECT checksum(word) FROM t WHERE g = n) FROM generate_series(1, 3) n');

-- A cursor that WHERE CURRENT OF can name reads the heap, and so finds a row that has moved in its page.
CREATE TEMP TABLE hot (a int, b int) WITH (fillfactor = 10);
INSERT INTO hot SELECT n % 10, 0 FROM generate_series(1, 3000) n;
CREATE INDEX ON hot USING plwah (a);
UPDATE hot SET b = 1;
VACUUM ANALYZE hot;
SELECT by_scan('SELECT a FROM hot WHERE a = 5');
SET enable_seqscan = off;
SET enable_bitmapscan = off;
BEGIN;
DECLARE c NO SCROLL CURSOR FOR SELECT a FROM hot WHERE a = 5;
FETCH c;
DELETE FROM hot WHERE CURRENT OF c RETURNING *;
COMMIT;
