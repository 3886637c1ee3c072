-- The table that the tests of maintenance, races and recovery work on, and the checks of its
-- answers. The TAP tests and the isolation specs both start from this.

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

-- Until the end of the transaction. The path 'sequential' is the oracle.
CREATE FUNCTION use_path(path text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('enable_seqscan', (path = 'sequential')::text, true),
            set_config('enable_indexscan', 'off', true),
            set_config('enable_bitmapscan', (path = 'bitmap')::text, true),
            set_config('plwah.enable_scan', (path = 'scan')::text, true),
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

CREATE FUNCTION analyzed(query text) RETURNS json LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN plan->0->'Plan';
END $$;

-- The number of matching rows and a digest of them, by a plan that is checked to take the path.
CREATE FUNCTION answer(path text, condition text, tbl text DEFAULT 't', grouped bool DEFAULT null,
                       OUT matches numeric, OUT digest numeric)
STABLE LANGUAGE plpgsql AS $$
DECLARE
    node text := CASE path WHEN 'sequential' THEN 'Seq Scan' WHEN 'bitmap' THEN 'Bitmap Index Scan'
                           WHEN 'scan' THEN 'PlwahScan' WHEN 'aggregate' THEN 'PlwahAggregate' END;
    rows text := CASE WHEN coalesce(grouped, path = 'aggregate')
                      THEN 'SELECT a, count(*) AS n FROM %I WHERE %s GROUP BY a'
                      ELSE 'SELECT ctid, 1 AS n FROM %I WHERE %s OFFSET 0' END;
    query text := format('SELECT coalesce(sum(n), 0), sum(hash_record(q)) FROM (' || rows
                         || ') q', tbl, condition);
BEGIN
    PERFORM use_path(path);
    IF (plan_of(query) ~ node) IS NOT TRUE THEN
        RAISE 'wrong plan for path %: %', path, plan_of(query);
    END IF;
    EXECUTE query INTO matches, digest;
END $$;

-- The number of matching rows, if the path and a sequential scan agree. Being STABLE gives both
-- the caller's snapshot.
CREATE FUNCTION check_path(path text, condition text, tbl text DEFAULT 't') RETURNS numeric
STABLE LANGUAGE plpgsql AS $$
DECLARE
    got record := answer(path, condition, tbl);
    expected record := answer('sequential', condition, tbl, path = 'aggregate');
BEGIN
    IF got::text <> expected::text THEN
        RAISE 'wrong answer by path % to %: % instead of %', path, condition, got, expected;
    END IF;
    RETURN got.matches;
END $$;

CREATE FUNCTION check_paths(condition text, tbl text DEFAULT 't',
                            paths text[] DEFAULT '{bitmap, scan, aggregate}') RETURNS numeric
STABLE LANGUAGE sql
RETURN (SELECT min(check_path(path, condition, tbl)) FROM unnest(paths) path);

-- The number of rows on a page, if an ordered scan gives those of a sequential scan and a sort.
CREATE FUNCTION check_page(query text) RETURNS bigint STABLE LANGUAGE plpgsql AS $$
DECLARE
    listing text := format('SELECT array_agg(page::text) FROM (%s) page', query);
    got text[];
    expected text[];
BEGIN
    PERFORM use_path('scan'), set_config('enable_sort', 'off', true);
    IF plan_of(listing) !~ 'Order By' THEN
        RAISE 'wrong plan for a page: %', plan_of(listing);
    END IF;
    EXECUTE listing INTO got;
    PERFORM use_path('sequential'), set_config('enable_sort', 'on', true);
    EXECUTE listing INTO expected;
    IF got IS DISTINCT FROM expected THEN
        RAISE 'wrong page for %: % instead of %', query, got, expected;
    END IF;
    RETURN cardinality(got);
END $$;

-- The number of rows in the table, if the index is sound and every path finds them.
CREATE FUNCTION check_index(tbl text DEFAULT 't') RETURNS numeric STABLE LANGUAGE plpgsql AS $$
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
    RETURN analyzed(format('SELECT a, count(*) FROM %I GROUP BY a', tbl))->>'Heap Rows Checked';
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
