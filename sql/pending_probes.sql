-- Probes that repeat search the backend's copy of the pending list instead of reading the list.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE FUNCTION probes(condition text, source text DEFAULT 't') RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT i, (SELECT count(*) FROM %s WHERE %s) FROM generate_series(-10, 29) i',
                  source, condition)
$$;

-- Whether the probes, once they are warm, test few of the list's rows each.
CREATE FUNCTION searches(query text) RETURNS boolean LANGUAGE sql
    SET enable_seqscan = off SET enable_bitmapscan = off
AS $$
    SELECT counter('Pending Rows Read', query);
    SELECT counter('Pending Rows Read', query) < 40 * 200;
$$;

CREATE PROCEDURE add_rows(first int, last int) LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t
    SELECT nullif(n * 7919 % 1000 - 300, 5), 'key ' || nullif(n % 500, 7), n % 400 * 0.5 - 4,
           (n % 601 - 300) * 10000000000
    FROM generate_series(first, last) n;
END $$;

CREATE TABLE t (a int, b text, c numeric, d bigint) WITH (autovacuum_enabled = off);
CREATE INDEX t_index ON t USING plwah (a, b, c, d);
CALL add_rows(1, 3000);

-- A query that runs once makes no copy.
SET enable_seqscan = off;
SELECT counter('Pending Rows Read', 'SELECT count(*) FROM t WHERE a IS NOT DISTINCT FROM 1');
RESET enable_seqscan;

SELECT condition, on_each_path(probes(condition)), searches(probes(condition))
FROM unnest(ARRAY[
    'a = i', 'a = i::bigint', 'a IN (i, -i, 100 * i)', 'a BETWEEN i AND i + 3', 'a > 680 + i',
    'a <= i - 290', 'a IS NULL AND d > i', $$b = 'key ' || i$$, $$b >= 'key 99' || i$$,
    'c = i * 1.000', 'd = i * 10000000000', 'a = i OR c = i', 'a <> i AND c = i',
    'a = nullif(i, 3)', 'a <> i', 'a > i']) condition;

-- Rows come between probes, singly and in bulk; some roll back, and a seal empties the list.
CREATE FUNCTION misses(rounds int, rows_each int) RETURNS bigint LANGUAGE plpgsql
    SET enable_seqscan = off
AS $$
DECLARE
    misses bigint := 0;
BEGIN
    FOR round IN 1..rounds LOOP
        INSERT INTO t SELECT round % 9, 'new', 0, 0 FROM generate_series(1, rows_each);
        misses := misses + abs((SELECT count(*) FROM t WHERE a = round % 9)
                               - (SELECT count(*) FROM t WHERE a + 0 = round % 9));
    END LOOP;
    RETURN misses;
END $$;
SELECT misses(80, 1), misses(5, 50), searches(probes('a = i'));
BEGIN;
CALL add_rows(1, 500);
SELECT on_each_path(probes('a = i'));
ROLLBACK;
SELECT on_each_path(probes('a = i'));
SELECT FROM plwah_flush('t_index');
CALL add_rows(1, 2000);
SELECT on_each_path(probes('a = i')), searches(probes('a = i'));

-- A new file starts with the same page ids as the old one, and so does a file that is emptied in
-- place, as it is for a TRUNCATE in the transaction that made it.
TRUNCATE t;
CALL add_rows(1, 1000);
SELECT on_each_path(probes('a = i'));
BEGIN;
TRUNCATE t;
CALL add_rows(1001, 2500);
SELECT on_each_path(probes('d = i * 10000000000'));
TRUNCATE t;
CALL add_rows(2601, 4500);
SELECT on_each_path(probes('d = i * 10000000000'));
ROLLBACK;
SELECT on_each_path(probes('d = i * 10000000000'));
REINDEX INDEX t_index;
CALL add_rows(4501, 6000);
SELECT on_each_path(probes('d = i * 10000000000'));

CREATE TEMP TABLE emptied (a int) ON COMMIT DELETE ROWS;
CREATE INDEX ON emptied USING plwah (a);
BEGIN;
INSERT INTO emptied SELECT generate_series(1, 500);
SELECT on_each_path(probes('a = i', 'emptied'));
COMMIT;
BEGIN;
INSERT INTO emptied SELECT generate_series(600, -10, -1);
SELECT on_each_path(probes('a = i', 'emptied'));
COMMIT;

-- With little memory a list is copied in part, or not at all.
SET work_mem = '64kB';
TRUNCATE t;
CALL add_rows(1, 800);
SELECT on_each_path(probes('a = i')), searches(probes('a = i'));
CALL add_rows(801, 3000);
SELECT on_each_path(probes('a = i')), searches(probes('a = i'));
SELECT sum(used_bytes) <= 64 * 1024 FROM pg_backend_memory_contexts
WHERE name = 'plwah pending lists';
RESET work_mem;

-- Rows that take several pages, with the copy ending at one of them.
CREATE TABLE wide (a int, b text, c text, d text) WITH (autovacuum_enabled = off);
ALTER TABLE wide ALTER b SET STORAGE external, ALTER c SET STORAGE external,
                 ALTER d SET STORAGE external;
CREATE INDEX ON wide USING plwah (a, b, c, d);
\set long_row 'INSERT INTO wide SELECT 3, s, s, s FROM repeat(''x'', 3900) s'
INSERT INTO wide SELECT generate_series(1, 300);
:long_row;
SELECT on_each_path(probes('a = i', 'wide'));
:long_row;
INSERT INTO wide VALUES (3);
SELECT on_each_path(probes('a = i', 'wide')), searches(probes('a = i', 'wide'));

-- A comparison function that probes the index that is being searched, and one that fails.
CREATE FUNCTION nosy_compare(x int, y int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
    IF x = 13 AND current_setting('test.nosy') = 'fails' THEN
        RAISE 'cannot compare';
    ELSIF x = 13 AND current_setting('test.nosy') = 'probes' THEN
        PERFORM count(*) FROM nosy WHERE b = y;
    END IF;
    RETURN btint4cmp(x, y);
END $$;
CREATE OPERATOR CLASS nosy_ops FOR TYPE int USING plwah AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
    FUNCTION 1 nosy_compare(int, int);
SET test.nosy = 'no';
CREATE TABLE nosy (a int, b int) WITH (autovacuum_enabled = off);
CREATE INDEX ON nosy USING plwah (a nosy_ops, b);
INSERT INTO nosy SELECT n, n FROM generate_series(200, 1, -1) n;
SET test.nosy = 'probes';
SELECT on_each_path(probes('a = i', 'nosy'));
INSERT INTO nosy SELECT n, n FROM generate_series(1, 100) n;
SET test.nosy = 'fails';
SELECT on_each_path(probes('a = i', 'nosy')) ~ 'cannot compare';
SET test.nosy = 'no';
SELECT on_each_path(probes('a = i', 'nosy')), searches(probes('a = i', 'nosy'));

-- Each foreign-key check is an execution of its own. A thousand read under twice the index pages
-- that they read with the list empty.
CREATE TABLE parent (id int PRIMARY KEY);
INSERT INTO parent SELECT generate_series(1, 3000);
CREATE TABLE child (id int) WITH (autovacuum_enabled = off);
INSERT INTO child SELECT 1 + n % 2000 FROM generate_series(1, 20000) n;
CREATE INDEX child_index ON child USING plwah (id);
CREATE FUNCTION pages_for_checks() RETURNS bigint LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    before bigint := pg_stat_get_xact_blocks_fetched('child_index'::regclass);
BEGIN
    DELETE FROM parent WHERE id > 2000;
    INSERT INTO parent SELECT generate_series(2001, 3000);
    RETURN pg_stat_get_xact_blocks_fetched('child_index'::regclass) - before;
END $$;
ALTER TABLE child ADD FOREIGN KEY (id) REFERENCES parent;
SELECT pages_for_checks() AS when_empty \gset
INSERT INTO child SELECT 1 + n % 2000 FROM generate_series(1, 10000) n;
SELECT pending_rows, pages_for_checks() BETWEEN 1000 AND 2 * :when_empty
FROM plwah_stats('child_index');
INSERT INTO child VALUES (2500);
DELETE FROM parent WHERE id > 2000;
