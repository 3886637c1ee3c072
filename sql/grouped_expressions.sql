-- Expressions as grouping keys and under count(DISTINCT).
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE t (id int, g int, a int, word text, price numeric(10, 2), amount numeric, tags int[], doc jsonb)
    WITH (autovacuum_enabled = off);
INSERT INTO t SELECT n, n % 10, nullif(n * 7919 % 5003, 9), (ARRAY['w', 'W'])[1 + n % 2] || n % 41,
                     n % 5000 / 100.0, round(n % 7, n % 3), ARRAY[n % 3, n % 5], jsonb_build_object('k', n % 4)
FROM generate_series(1, 20000) n;
CREATE INDEX t_index ON t USING plwah (g, a, word, price, amount, tags, doc);
VACUUM ANALYZE t;

\set keys '''lower(word)'', ''word ~ ''''3$'''''', ''coalesce(a, -1) % 7'', ''a / 100'', ''price * 2'', ''g + length(word)'', '
\set keys :keys '''CASE WHEN price < 5 THEN ''''low'''' WHEN price < 20 THEN ''''middle'''' END'', '
\set keys :keys '''width_bucket(price, 0, 50, 10)'', ''tags && ARRAY[4]'', ''tags[2]'', ''doc->>''''k'''''', ''tags || g'''
SELECT as_planned(VARIADIC each_of('SELECT %s, count(*), sum(price) FROM t WHERE g < 8 GROUP BY 1', :keys));
SELECT as_planned('SELECT DISTINCT upper(word) FROM t', 'SELECT g, count(DISTINCT a) FROM t GROUP BY g',
                  'SELECT g, count(DISTINCT lower(word)) FROM t GROUP BY g');
EXPLAIN (COSTS OFF) SELECT lower(word), count(*) FROM t WHERE g < 5 GROUP BY 1 ORDER BY 1;

-- The most frequent groups.
SELECT as_planned('SELECT a, count(*) FROM t WHERE g <> 4 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10');

-- A function of a column is called once for each key, whether the codes are dense or not.
CREATE SEQUENCE calls;
CREATE FUNCTION counted(anyelement) RETURNS text LANGUAGE plpgsql STABLE
    AS 'BEGIN PERFORM nextval(''calls''); RETURN left($1::text, 2); END';
SELECT count(*) FROM (SELECT counted(word), sum(a) FROM t GROUP BY 1) groups;
SELECT lastval(), count(DISTINCT word) FROM t;
CREATE TABLE sparse AS SELECT n % 10 AS g, (n % 1000) ^ 5 AS x FROM generate_series(1, 20000) n;
CREATE INDEX ON sparse USING plwah (g, x);
VACUUM ANALYZE sparse;
ALTER SEQUENCE calls RESTART;
SELECT count(*) FROM (SELECT counted(x), sum(g) FROM sparse GROUP BY 1) groups;
SELECT lastval();

-- Pending, deleted and updated rows, in several segments.
INSERT INTO t SELECT -id, g, a + 1, word || '!', price, amount, tags, doc FROM t WHERE id % 50 = 0;
SELECT FROM plwah_flush('t_index');
UPDATE t SET price = price + 1, word = NULL WHERE id % 1009 = 0;
DELETE FROM t WHERE id % 97 = 0;

\set shapes '''SELECT word, a % 3, g / 2, count(*) FROM t GROUP BY 1, 2, 3'', '
\set shapes :shapes '''SELECT g, a * 3, max(word) FROM t GROUP BY 1, 2'', '
\set shapes :shapes '''SELECT repeat(word, 20) || a, count(*) FROM t GROUP BY 1'', '
\set shapes :shapes '''SELECT g, g + 1, lower(word), grouping(g + 1), count(*) FROM t GROUP BY CUBE (g, g + 1, lower(word))'', '
\set shapes :shapes '''SELECT 7, g % 2, count(*) FROM t GROUP BY 1, 2 HAVING g % 2 + count(*) > 0'', '
\set shapes :shapes '''SELECT trim_scale(amount + 1), n FROM (SELECT amount + 0 AS amount, count(*) n FROM t GROUP BY 1) s'', '
\set shapes :shapes '''SELECT count(DISTINCT a * g), count(DISTINCT amount), count(DISTINCT amount * a), count(DISTINCT word || a) FROM t'', '
\set shapes :shapes '''SELECT word, count(DISTINCT a), count(DISTINCT a / g) FILTER (WHERE g > 0) FROM t GROUP BY ROLLUP (1)'', '
\set shapes :shapes '''SELECT a % 5, count(DISTINCT tags), count(DISTINCT nullif(g, 1)) FROM t GROUP BY 1'''
SELECT by_aggregate(:shapes);
SET work_mem = '64kB';
SELECT verdict, count(*) FROM by_aggregate(:shapes) line, split_part(line, ' (', 1) verdict GROUP BY 1;
RESET work_mem;
BEGIN;
CALL favour_parallel_plans();
SELECT verdict, count(*) FROM by_aggregate(:shapes) line, split_part(line, ' (', 1) word,
                              replace(word, 'parallel ', '') verdict GROUP BY 1;
ROLLBACK;

-- No function sees the key of a deleted row, or of one that the condition excludes.
SELECT by_aggregate('SELECT 100 / g, count(*) FROM t GROUP BY 1', 'SELECT DISTINCT 100 / g FROM t WHERE g > a - a');
DELETE FROM t WHERE g = 0 OR word ~ '!';
SELECT by_aggregate('SELECT 100 / g, count(*) FROM t GROUP BY 1', 'SELECT count(DISTINCT substr(word, 2)::int) FROM t');

-- These are left to PostgreSQL.
SELECT by_aggregate('SELECT unnest(tags), count(*) FROM t GROUP BY 1',
                    'SELECT g + (random() * 0)::int, count(*) FROM t GROUP BY 1',
                    'SELECT 1, count(*) FROM t GROUP BY 1',
                    'SELECT 1, g, count(*) FROM t GROUP BY ROLLUP (1, 2)');

-- A key with a parameter, and one that only some partitions' indexes store.
SELECT by_aggregate('SELECT n, (SELECT count(*) FROM (SELECT g / n FROM t GROUP BY 1) s) FROM generate_series(1, 3) n',
                    'SELECT g % (SELECT 3), count(*) FROM t GROUP BY 1');
CREATE TABLE parts (g int, word text) PARTITION BY LIST (g);
CREATE TABLE part_1 PARTITION OF parts FOR VALUES IN (1);
CREATE TABLE part_2 (word text, g int);
ALTER TABLE parts ATTACH PARTITION part_2 DEFAULT;
INSERT INTO parts SELECT g, word FROM t WHERE id < 2000;
CREATE INDEX ON part_1 USING plwah (g, word, lower(word));
CREATE INDEX ON part_2 USING plwah (word, g);
SELECT by_aggregate('SELECT upper(word), count(DISTINCT g % 2) FROM parts GROUP BY 1',
                    'SELECT lower(word), count(*) FROM parts GROUP BY 1');
