\set outer_echo :ECHO \set ECHO none
-- For the tests of change tracking, after oracle.sql. Their tables have the columns id, a and b.

CREATE FUNCTION make_table(name text, rows int, options text DEFAULT '') RETURNS void
    LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE %I (id int PRIMARY KEY, a int, b text, note int)
                    WITH (autovacuum_enabled = off %s)', name, options);
    EXECUTE format($q$INSERT INTO %I SELECT n, n %% 10, 'k' || n %% 300
                      FROM generate_series(1, $1) n$q$, name) USING rows;
    EXECUTE format('CREATE INDEX %I ON %I USING plwah (a, b) WITH (pending_limit = 64)',
                   name || '_index', name);
    EXECUTE format('ANALYZE %I', name);
END $$;

-- Compares a grouped count of all rows with a sequential scan, verifies the indexes, and says how
-- many rows the count has looked at in the heap.
CREATE FUNCTION counted(source regclass,
                        OUT rows bigint, OUT plan text, OUT heap_rows numeric, OUT tracking text)
    LANGUAGE plpgsql SET enable_seqscan = off SET plwah.enable_scan = off AS $$
DECLARE
    query text := format('SELECT a, count(*), count(b) FROM %s GROUP BY a', source);
BEGIN
    PERFORM plwah_verify(index, heap => true) FROM plwah_tracking(source);
    EXECUTE format('SELECT sum(count) FROM (%s) groups (a, count, b)', query) INTO rows;
    SELECT coalesce(fault, plan_of(t.plan)),
           (SELECT sum((node->>'Heap Rows Checked')::bigint) FROM plan_nodes(t.plan) node)
    INTO plan, heap_rows FROM trial(query) t;
    tracking := string_agg(DISTINCT coalesce(reason, 'in force'), '; ') FROM plwah_tracking(source);
END $$;

\set ECHO :outer_echo
