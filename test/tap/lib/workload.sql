-- The table that the tests of maintenance, races and recovery work on, and the checks of its
-- answers. The TAP tests and the isolation specs both start from this.
\ir ../../oracle/judge.sql

CREATE FUNCTION add_rows(first int, last int, tbl text DEFAULT 't') RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($q$INSERT INTO %I SELECT n, CASE WHEN n %% 97 <> 0 THEN n %% 10 END,
                                            'k' || n %% 300
                      FROM generate_series($1, $2) n$q$, tbl) USING first, last;
END $$;

-- Table t with the index t_index, built on that many rows. The least pending_limit seals about
-- every 3,400 rows.
CREATE FUNCTION make_table(rows int, tbl text DEFAULT 't', kind text DEFAULT '') RETURNS void
LANGUAGE plpgsql SET client_min_messages = warning AS $$
BEGIN
    EXECUTE format('DROP TABLE IF EXISTS %I', tbl);
    EXECUTE format('CREATE %s TABLE %I (id int, a int, b text)', kind, tbl);
    PERFORM add_rows(1, rows, tbl);
    EXECUTE format('CREATE INDEX %I ON %I USING plwah (a, b) WITH (pending_limit = 64)',
                   tbl || '_index', tbl);
END $$;

-- Gives t that many more segments, of that many rows each.
CREATE FUNCTION add_segments(segments int, rows int, tbl text DEFAULT 't') RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    last int;
BEGIN
    EXECUTE format('SELECT coalesce(max(id), 0) FROM %I', tbl) INTO last;
    FOR n IN 1..segments LOOP
        PERFORM add_rows(last + (n - 1) * rows + 1, last + n * rows, tbl);
        PERFORM plwah_flush(tbl || '_index');
    END LOOP;
END $$;

-- Text of 3,200 bytes that does not compress.
CREATE FUNCTION long_key(seed int) RETURNS text IMMUTABLE LANGUAGE sql
RETURN (SELECT string_agg(md5(seed || ' ' || n), '') FROM generate_series(1, 100) n);

-- Until the end of the transaction.
CREATE FUNCTION use_path(path text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('enable_seqscan', (path = 'sequential')::text, true),
            set_config('enable_indexscan', 'off', true),
            set_config('enable_bitmapscan', (path = 'bitmap')::text, true),
            set_config('plwah.enable_scan', (path IN ('scan', 'ordered'))::text, true),
            set_config('plwah.enable_aggregate', (path = 'aggregate')::text, true),
            set_config('jit', 'off', true);
END $$;

CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan text;
BEGIN
    EXECUTE 'EXPLAIN (COSTS OFF, FORMAT YAML) ' || query INTO plan;
    RETURN plan;
END $$;

-- A query for the matching rows that the path can answer.
CREATE FUNCTION path_query(path text, condition text, tbl text) RETURNS text LANGUAGE sql
RETURN format(CASE path WHEN 'aggregate' THEN 'SELECT count(*), a FROM %I WHERE %s GROUP BY a'
                        ELSE 'SELECT ctid FROM %I WHERE %s' END, tbl, condition);

-- The number of rows that the answer to such a query stands for.
CREATE FUNCTION path_matches(path text, lines text[]) RETURNS numeric LANGUAGE sql
RETURN CASE path WHEN 'aggregate'
            THEN (SELECT coalesce(sum(substring(line FROM '\d+')::bigint), 0) FROM unnest(lines) line)
            ELSE cardinality(lines) END;

CREATE PROCEDURE expect_path(path text, plan jsonb) LANGUAGE plpgsql AS $$
BEGIN
    IF plan::text !~ (CASE path WHEN 'sequential' THEN 'Seq Scan' WHEN 'bitmap' THEN 'Bitmap Index Scan'
                                WHEN 'scan' THEN 'PlwahScan' WHEN 'ordered' THEN 'Order By'
                                WHEN 'aggregate' THEN 'PlwahAggregate' END) IS NOT FALSE THEN
        RAISE 'wrong plan for path %: %', path, plan;
    END IF;
END $$;

-- The number of matching rows by the path alone, for a test in which a sequential scan would interfere.
CREATE FUNCTION answer(path text, condition text, tbl text DEFAULT 't', OUT matches numeric)
LANGUAGE plpgsql AS $$
DECLARE
    run record;
BEGIN
    PERFORM use_path(path);
    run := run_query(path_query(path, condition, tbl));
    CALL expect_path(path, run.plan);
    matches := path_matches(path, run.lines);
END $$;

-- The rows of a query, if it takes the path and a sequential scan in the same snapshot agrees.
CREATE FUNCTION check_query(path text, query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    run record;
BEGIN
    PERFORM use_path(path);
    run := cross_check(query);
    CALL expect_path(path, run.plan);
    IF run.fault IS NOT NULL THEN
        RAISE 'wrong answer by path % to %: %', path, query, run.fault;
    END IF;
    RETURN run.lines;
END $$;

CREATE FUNCTION check_path(path text, condition text, tbl text DEFAULT 't') RETURNS numeric
LANGUAGE plpgsql AS $$
BEGIN
    RETURN path_matches(path, check_query(path, path_query(path, condition, tbl)));
END $$;

CREATE FUNCTION check_paths(condition text, tbl text DEFAULT 't',
                            paths text[] DEFAULT '{bitmap, scan, aggregate}') RETURNS numeric
LANGUAGE sql
RETURN (SELECT min(check_path(path, condition, tbl)) FROM unnest(paths) path);

-- The number of rows on a page, if an ordered scan gives those of a sequential scan and a sort.
CREATE FUNCTION check_page(query text) RETURNS bigint LANGUAGE sql SET enable_sort = off
RETURN cardinality(check_query('ordered', query));

-- The number of rows in the table, if the index is sound and every path finds them.
CREATE FUNCTION check_index(tbl text DEFAULT 't') RETURNS numeric LANGUAGE plpgsql AS $$
BEGIN
    PERFORM plwah_verify(tbl || '_index', heap => true);
    PERFORM check_paths('a = 3', tbl), check_paths($q$a <> 1 AND b < 'k2'$q$, tbl);
    RETURN check_paths('a IS NULL', tbl) + check_paths('a IS NOT NULL', tbl);
END $$;

-- The rows that the index has and does not know to be dead.
CREATE FUNCTION indexed_rows(tbl text DEFAULT 't') RETURNS bigint LANGUAGE sql
RETURN (SELECT rows - dead_rows + pending_rows FROM plwah_stats(tbl || '_index'));

-- The rows that a count of all of them looks at in the heap.
CREATE FUNCTION heap_rows(tbl text DEFAULT 't') RETURNS bigint STABLE LANGUAGE plpgsql AS $$
BEGIN
    PERFORM use_path('aggregate');
    RETURN explain_json(format('SELECT a, count(*) FROM %I GROUP BY a', tbl), 'ANALYZE')
           #>> '{0, Plan, Heap Rows Checked}';
END $$;

-- Makes this session act at a test point, after letting some arrivals pass.
CREATE PROCEDURE arm(point text, action text DEFAULT 'wait', skip int DEFAULT 0)
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('plwah.test_action', action, false),
            set_config('plwah.test_skip', skip::text, false),
            set_config('plwah.test_point', point, false);
END $$;

-- Holds no snapshot for long, so it does not keep VACUUM from removing rows.
CREATE PROCEDURE wait_until(condition text) LANGUAGE plpgsql AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + '3 min';
    holds bool;
BEGIN
    LOOP
        EXECUTE 'SELECT ' || condition INTO holds;
        EXIT WHEN holds;
        IF clock_timestamp() > deadline THEN
            RAISE 'timed out waiting for: %', condition;
        END IF;
        COMMIT;
        PERFORM pg_sleep(0.003);
    END LOOP;
END $$;

CREATE VIEW paused AS SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND NOT granted;
