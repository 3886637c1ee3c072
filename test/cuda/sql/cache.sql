-- Bitmaps stay on the device between queries, and are never taken for those of another segment.
\getenv root PG_ABS_SRCDIR
\i :root/sales.sql
SET plwah.enable_scan = off;

-- Says where one execution of a query ran and what the cache did for it, and checks its answer.
CREATE FUNCTION run(query text, OUT correct boolean, OUT place text, OUT hits boolean,
                    OUT misses boolean, OUT evictions boolean) LANGUAGE plpgsql AS $$
DECLARE
    before record := plwah_gpu_info();
BEGIN
    correct := fault IS NULL FROM cross_check(query);
    SELECT CASE WHEN cpu_evaluations > before.cpu_evaluations THEN last_fallback
                WHEN gpu_evaluations > before.gpu_evaluations THEN 'GPU' END,
           cache_hits > before.cache_hits, cache_misses > before.cache_misses,
           cache_evictions > before.cache_evictions
    INTO place, hits, misses, evictions FROM plwah_gpu_info();
END $$;

\set query '''SELECT count(*) FROM sales WHERE b < 12 AND c BETWEEN 100 AND 500'''
\set run 'SELECT * FROM run(' :query ')'

-- A warm query reads no bitmap, and narrower ranges find their keys in the same slices.
:run;
:run;
SELECT node->>'Custom Plan Provider' AS node, node->'Bitmaps Combined' AS bitmaps_read
FROM plan_nodes(:query) node WHERE node ? 'Segments Read';
SELECT * FROM run('SELECT d, count(*) FROM sales WHERE b IN (3, 7) AND c BETWEEN 222 AND 333 GROUP BY d');
SELECT * FROM run('SELECT count(*) FROM sales WHERE b < 12 AND c BETWEEN 400 AND 600');

-- Neither new statistics nor pending rows disturb it. A new dead set or segment is loaded.
INSERT INTO sales SELECT * FROM sales WHERE id % 7 = 0;
ANALYZE sales;
:run;
SELECT plwah_flush('sales_index') > 0 AS sealed;
:run;
DELETE FROM sales WHERE id % 11 = 0;
VACUUM sales;
:run;
DELETE FROM sales WHERE id % 13 = 0;
VACUUM sales;
:run;
:run;

-- A merge numbers the rows anew.
SELECT FROM plwah_compact('sales_index');
SELECT segments, dead_rows FROM verified('sales_index');
:run;

-- A lower limit evicts at once, and a query that does not fit still runs on the device.
SELECT cache_bytes > 65536 AS was_larger FROM plwah_gpu_info();
SET plwah.gpu_memory = '64kB';
SELECT cache_bytes <= 65536 AS fits, cache_slices > 0 AS keeps_some FROM plwah_gpu_info();
SELECT * FROM run('SELECT count(*) FROM sales WHERE id < 9000 AND c > 600');
SELECT * FROM run('SELECT count(*) FROM sales WHERE id < 9000 AND c > 600');
RESET plwah.gpu_memory;

-- Each build below gives a segment with the same id, size and ranks as the last, and other bitmaps.
CREATE FUNCTION shuffled(seed int) RETURNS TABLE (a int, b int) LANGUAGE sql AS $$
    SELECT n % 10, row_number() OVER (ORDER BY hashint4(n + seed * 5000))::int % 20
    FROM generate_series(1, 2000) n ORDER BY hashint4(-n - seed * 5000)
$$;

CREATE FUNCTION twice(OUT correct boolean, OUT first text, OUT second text) LANGUAGE sql AS $$
    SELECT bool_and(correct AND place = 'GPU'), min(met) FILTER (WHERE turn = 1),
           min(met) FILTER (WHERE turn = 2)
    FROM generate_series(1, 2) turn,
         run('SELECT count(*), ' || turn || ' FROM t WHERE a < 4 AND b < 9'),
         concat(CASE WHEN hits THEN 'hit' END, CASE WHEN misses THEN 'miss' END) met
$$;

CREATE PROCEDURE refill(seed int) LANGUAGE plpgsql AS $$
BEGIN
    TRUNCATE t;
    INSERT INTO t SELECT * FROM shuffled(seed);
    PERFORM plwah_flush('t_index');
END $$;

CREATE FUNCTION rebuilds(persistence text)
    RETURNS TABLE (step text, correct boolean, first text, second text) LANGUAGE plpgsql AS $$
DECLARE
    file oid;
    within record;
BEGIN
    EXECUTE format('CREATE %s TABLE t AS SELECT * FROM shuffled(1)', persistence);
    CREATE INDEX t_index ON t USING plwah (a, b);
    RETURN QUERY SELECT 'CREATE', * FROM twice();

    -- In the transaction that made it, a file is truncated in place.
    file := pg_relation_filenode('t_index');
    CALL refill(2);
    RETURN QUERY SELECT 'TRUNCATE', * FROM twice();
    CALL refill(3);
    RETURN QUERY SELECT 'TRUNCATE, same file: ' || (pg_relation_filenode('t_index') = file), *
                 FROM twice();

    BEGIN
        CALL refill(4);
        within := twice();
        RAISE 'undo';
    EXCEPTION WHEN raise_exception THEN
        RETURN QUERY SELECT 'TRUNCATE in a subtransaction', within.correct, within.first, within.second;
    END;
    RETURN QUERY SELECT 'its rollback', * FROM twice();

    FOR seed IN 5..6 LOOP
        UPDATE t SET b = (b + a * seed) % 20;
        REINDEX INDEX t_index;
        RETURN QUERY SELECT 'REINDEX', * FROM twice();
    END LOOP;
    DROP TABLE t;
END $$;

SELECT * FROM rebuilds('');
SELECT * FROM rebuilds('UNLOGGED');
SELECT * FROM rebuilds('TEMPORARY');

CREATE TABLE t AS SELECT * FROM shuffled(1);
CREATE INDEX t_index ON t USING plwah (a, b);
SELECT * FROM twice();
BEGIN;
UPDATE t SET b = (b + a) % 20;
REINDEX INDEX t_index;
SELECT * FROM twice();
ROLLBACK;
SELECT * FROM twice();
ALTER TABLE t SET UNLOGGED;
SELECT * FROM twice();

-- Another connection rebuilds the index.
\setenv PGDATABASE :DBNAME
\! psql -Xqc 'SET search_path = test, public; UPDATE t SET b = (b + a) % 20; REINDEX INDEX t_index'
SELECT * FROM twice();
DROP TABLE t;

CREATE TEMPORARY TABLE t (a int, b int) ON COMMIT DELETE ROWS;
CREATE INDEX t_index ON t USING plwah (a, b);
SELECT format('INSERT INTO t SELECT * FROM shuffled(%s); SELECT FROM plwah_flush(''t_index''); '
              'SELECT * FROM twice()', seed) FROM generate_series(1, 2) seed \gexec

-- Under "auto" the CPU answers while each query loads a little.
CREATE FUNCTION warm_up(query text, most int, OUT warmed boolean, OUT gradually boolean,
                        OUT evictions boolean) LANGUAGE plpgsql AS $$
DECLARE
    start record := plwah_gpu_info();
    before record;
    now record := start;
BEGIN
    gradually := true;
    FOR turn IN 1..most LOOP
        before := now;
        EXECUTE query;
        now := plwah_gpu_info();
        gradually := gradually AND now.cache_misses <= before.cache_misses + 1;
        warmed := now.gpu_evaluations > before.gpu_evaluations;
        EXIT WHEN warmed;
    END LOOP;
    evictions := now.cache_evictions > start.cache_evictions;
END $$;

REINDEX INDEX sales_index;
SET plwah.gpu_memory = '16kB';
SELECT FROM plwah_gpu_info();
SET plwah.gpu_memory = '160kB';
SET plwah.gpu = auto;
SET plwah.gpu_min_words = 0;
\set query '''SELECT count(*) FROM sales WHERE c < 250 OR b = 1'''
SELECT * FROM run(:query);
SELECT * FROM warm_up(:query, 2000);
SELECT * FROM run(:query);

-- What can never fit stops loading, and takes nothing from a query that is still in use.
SELECT warmed FROM warm_up('SELECT count(*) FROM sales WHERE id < 14000 OR c < 250 OR b = 1', 1200);
SELECT * FROM run(:query);

-- Slices that have lain idle give way.
SELECT * FROM warm_up('SELECT count(*) FROM sales WHERE c > 770 OR b = 30', 5000);
