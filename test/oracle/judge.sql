-- Runs a query, and compares its answer with a sequential scan's. Plain SQL, for any client.
--
-- The query is prepared as it was written, so that one plan both gives the rows and is explained.
-- A subquery around it would change what the planner may do. A cursor would rule out workers, and
-- CREATE TABLE AS would rule out standbys and repeated column names.

-- The rows of a statement as text, in the order in which they came.
CREATE FUNCTION lines_of(statement text, OUT lines text[]) LANGUAGE plpgsql AS $$
DECLARE
    line record;
BEGIN
    lines := '{}';
    FOR line IN EXECUTE statement LOOP
        lines := array_append(lines, line::text);
    END LOOP;
END $$;

CREATE FUNCTION explain_json(statement text, options text DEFAULT 'COSTS OFF', OUT plan jsonb)
    LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('EXPLAIN (%s, FORMAT JSON) %s', options, statement) INTO plan;
END $$;

CREATE FUNCTION plan_nodes(plan jsonb) RETURNS SETOF jsonb LANGUAGE sql IMMUTABLE AS $$
    SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))')
$$;

-- Calls a function with every way to read a table turned off but the sequential scan. The last
-- argument only gives the type of the result.
CREATE FUNCTION sequentially(function text, argument text, INOUT result anyelement)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan = on SET enable_bitmapscan = off
    SET enable_indexscan = off SET enable_indexonlyscan = off
    SET plwah.enable_scan = off SET plwah.enable_aggregate = off
    SET enable_hashjoin = on SET enable_mergejoin = on SET enable_nestloop = on SET enable_sort = on
    SET max_parallel_workers_per_gather = 0 SET cursor_tuple_fraction = 1 SET work_mem = '16MB'
AS $$
BEGIN
    EXECUTE format('SELECT %I($1)', function) INTO result USING argument;
END $$;

-- Being STABLE gives the cursor the snapshot of the statement that calls this.
CREATE FUNCTION open_reference(query text, OUT reference refcursor) LANGUAGE plpgsql STABLE AS $$
BEGIN
    reference := 'reference';
    OPEN reference NO SCROLL FOR EXECUTE query;
END $$;

CREATE FUNCTION without_locking(query text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN regexp_replace(query, '\mFOR (UPDATE|NO KEY UPDATE|SHARE|KEY SHARE)( OF \w+)?( NOWAIT| SKIP LOCKED)?',
                      '', 'g');

-- Runs the query under the current settings. With `counters`, its plan runs once more under ANALYZE.
--
-- Under READ COMMITTED each statement of this function has a snapshot of its own, but an argument of
-- EXECUTE is computed in that of the query. So an unused one opens the cursor on `reference`, if given.
CREATE FUNCTION run_query(query text, counters boolean DEFAULT false, reference text DEFAULT NULL,
                          OUT lines text[], OUT plan jsonb)
    LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    IF EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'judged') THEN
        DEALLOCATE judged;
    END IF;
    EXECUTE 'PREPARE judged (refcursor) AS ' || query;
    -- Only VERBOSE prints all of a plan's expressions, which must not fail.
    plan := explain_json('EXECUTE judged (NULL)', 'VERBOSE');
    lines := lines_of(format('EXECUTE judged (%s)', CASE WHEN reference IS NULL THEN 'NULL'
        ELSE format($f$sequentially('open_reference', %L, NULL::refcursor)$f$, reference) END));
    IF counters THEN
        plan := explain_json('EXECUTE judged (NULL)', 'ANALYZE, TIMING OFF');
    END IF;
END $$;

-- The query with "_" for each character in quotes or brackets, which leaves its own clauses to be found.
CREATE FUNCTION outline_of(query text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT string_agg(CASE WHEN token ~ '^--' THEN repeat(' ', length(token))
                           WHEN depth > 0 OR token ~ '^[])''"]' THEN repeat('_', length(token))
                           ELSE token END, '' ORDER BY n)
    FROM (SELECT n, token,
                 sum((token IN ('(', '['))::int - (token IN (')', ']'))::int) OVER (ORDER BY n) AS depth
          FROM regexp_matches(query, $r$'[^']*'|"[^"]*"|--[^\n]*|[^]['"()-]+|.$r$, 'g')
                   WITH ORDINALITY matches (match, n),
               unnest(match) token) tokens
$$;

-- Turns a query without LIMIT into one for each `line` of its answer and the `rank` that its ORDER BY
-- gives to that. Rows that tie have the same rank.
CREATE FUNCTION ranked(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    outline text := outline_of(query);
    start int := nullif(regexp_instr(outline, '\mORDER\s+BY\M', 1, 1, 1, 'i'), 0);
    direction text := '(?i)(\s+(ASC|DESC|USING\s+\S+))?(\s+NULLS\s+(FIRST|LAST))?\s*$';
    nulls record;
    names text[];
    columns text;
    part text;
    key text;
    expression text;
    place int;
    keys text[];
    added text := '';
BEGIN
    EXECUTE format('SELECT q.* FROM (SELECT) one LEFT JOIN (%s) q ON false', query) INTO nulls;
    names := ARRAY(SELECT json_object_keys(to_json(nulls)));
    columns := string_agg('c' || n, ', ') FROM generate_subscripts(names, 1) n;

    -- A key is the number of a column, its name, or an expression, which becomes a further column.
    FOR part IN SELECT string_to_table(substr(outline, start), ',') LOOP
        key := btrim(substr(query, start, length(part)), E' \n\t');
        start := start + length(part) + 1;
        expression := regexp_replace(key, direction, '');
        place := CASE WHEN expression ~ '^\d+$' THEN expression::int
                      WHEN expression ~ '^(\w+|"[^"]+")$'
                          THEN array_position(names, (parse_ident(expression))[1]) END;
        IF place IS NULL THEN
            added := format('%s, %s AS key%s ', added, expression, start);
        END IF;
        keys := keys || (coalesce('c' || place, 'key' || start) || substr(key, length(expression) + 1));
    END LOOP;
    IF added <> '' THEN
        query := overlay(query PLACING added
                         FROM regexp_instr(outline, '(?<!DISTINCT\s)\mFROM\M', 1, 1, 0, 'i') FOR 0);
    END IF;
    RETURN format('SELECT ROW(%1$s)::text AS line, rank() OVER (%2$s) FROM (%3$s) q (%1$s)',
                  columns, 'ORDER BY ' || array_to_string(keys, ', '), query);
END $$;

-- Whether `actual` is as right an answer as `expected`. Rows may come in any order that the query's
-- ORDER BY allows, and a LIMIT may cut through rows that tie.
CREATE FUNCTION is_as_right(query text, actual text[], expected text[]) RETURNS boolean
    LANGUAGE plpgsql SET work_mem = '16MB' AS $$
DECLARE
    outline text;
    cut int;
BEGIN
    IF actual = expected OR cardinality(actual) <> cardinality(expected) THEN
        RETURN actual = expected;
    END IF;
    outline := outline_of(query);
    IF outline !~* '\m(ORDER\s+BY|LIMIT|OFFSET|FETCH)\M' THEN
        RETURN NOT EXISTS (SELECT unnest(actual) EXCEPT ALL SELECT unnest(expected));
    END IF;
    -- Each row must be one of those that have the rank of its place on the page.
    cut := regexp_instr(outline, '\m(LIMIT|OFFSET|FETCH)\M|$', 1, 1, 0, 'i');
    RETURN '{}' = sequentially('lines_of', format(
        'WITH all_rows AS (%s)
         SELECT * FROM unnest(%L::text[], ARRAY(SELECT rank FROM all_rows ORDER BY rank %s))
         EXCEPT ALL TABLE all_rows',
        ranked(left(query, cut - 1)), actual, substr(query, cut)), NULL::text[]);
END $$;

-- The rows that the query gives under the current settings, and the plan that gave them. `fault` is
-- NULL if a sequential scan agrees, and else begins with "WRONG". An error is not caught, since on a
-- standby a conflict with recovery would end a session that is in a subtransaction.
CREATE FUNCTION cross_check(query text, counters boolean DEFAULT false,
                            OUT lines text[], OUT plan jsonb, OUT fault text) LANGUAGE plpgsql AS $$
DECLARE
    reference text := without_locking(query);
    expected text[];
BEGIN
    SELECT * INTO lines, plan FROM run_query(query, counters, reference);
    expected := sequentially('lines_of', 'FETCH ALL reference', NULL::text[]);
    EXECUTE 'CLOSE reference';
    IF sequentially('explain_json', reference, NULL::jsonb)
       @? 'strict $.** ? (exists (@."Index Name") || exists (@."Custom Plan Provider"))' THEN
        fault := 'WRONG: the reference is not a sequential scan';
    ELSIF NOT is_as_right(reference, lines, expected) THEN
        SELECT format('WRONG: %s rows for %s, and row %s is %s instead of %s', cardinality(lines),
                      cardinality(expected), n, coalesce(got, 'missing'), coalesce(wanted, 'none'))
        INTO fault FROM unnest(lines, expected) WITH ORDINALITY pairs (got, wanted, n)
        WHERE got IS DISTINCT FROM wanted ORDER BY n LIMIT 1;
    END IF;
END $$;
