-- The ways in which a test asks for a verdict on a query: its plan in a few words if its answer is
-- right, and else what is wrong. Plain SQL, for any client. Needs judge.sql.

CREATE FUNCTION error_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lines_of(statement);
    RETURN NULL;
EXCEPTION WHEN OTHERS THEN
    RETURN SQLERRM;
END $$;

-- The number of a query's rows, and its plan with the counters of EXPLAIN ANALYZE. `fault` is NULL if
-- the answer is right, "both fail" if a sequential scan raises the same error, and else "WRONG".
CREATE FUNCTION trial(query text, OUT rows bigint, OUT plan jsonb, OUT fault text)
    LANGUAGE plpgsql AS $$
DECLARE
    actual text;
    expected text;
BEGIN
    SELECT cardinality(c.lines), c.plan, c.fault INTO rows, plan, fault
    FROM cross_check(query, counters => true) c;
EXCEPTION WHEN OTHERS THEN
    actual := error_of(query);
    expected := sequentially('error_of', without_locking(query), NULL::text);
    fault := CASE WHEN actual = expected THEN format('both fail (%s)', actual)
                  WHEN coalesce(actual, expected) IS NULL THEN format('WRONG: failed once (%s)', SQLERRM)
                  ELSE format('WRONG: %s instead of %s', coalesce(actual, 'an answer'),
                              coalesce(expected, 'an answer')) END;
END $$;

-- Plans in words that are the same in every PostgreSQL version.

-- Each scan of a table. Plain "bitmap" is one plwah index scan that leaves nothing for the heap scan
-- to throw away.
CREATE FUNCTION plan_of(plan jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN string_agg(word, ', ' ORDER BY word)
    FROM plan_nodes(plan) node,
         unnest(ARRAY[
             CASE WHEN node ? 'Custom Plan Provider' THEN node->>'Custom Plan Provider'
                  WHEN node ? 'Index Name' THEN
                      (SELECT replace(amname, 'plwah', 'bitmap')
                       FROM pg_class c JOIN pg_am am ON am.oid = c.relam
                       WHERE c.oid = quote_ident(node->>'Index Name')::regclass)
                  WHEN node->>'Node Type' = 'Seq Scan' THEN 'sequential' END,
             CASE WHEN node ? 'Filter' AND node ? 'Relation Name'
                       AND node->>'Node Type' <> 'Seq Scan' THEN 'filter' END,
             CASE WHEN (node->>'Rows Removed by Index Recheck')::numeric > 0 THEN 'inexact' END,
             CASE WHEN (node->>'Lossy Heap Blocks')::numeric > 0 THEN 'lossy' END]) word;
END $$;

-- Each way to read a table, once. "filter" is a clause that PlwahScan leaves to the executor, and all
-- of PostgreSQL's own scans are "ordinary". It says "index-only" only if test.index_only is on.
CREATE FUNCTION nodes_of(plan jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN coalesce(string_agg(DISTINCT word COLLATE "C", ', '), 'no scan')
    FROM plan_nodes(plan) node,
         unnest(ARRAY[
             CASE WHEN node ? 'Segments Read' THEN
                      CASE WHEN (node->'Parallel Aware')::bool THEN 'parallel ' ELSE '' END
                      || CASE WHEN node ? 'Index Only' AND current_setting('test.index_only', true) = 'on'
                              THEN 'index-only ' ELSE '' END
                      || CASE WHEN node ? 'Order By' THEN 'ordered ' ELSE '' END
                      || (node->>'Custom Plan Provider')
                  WHEN node ? 'Relation Name' AND node->>'Node Type' ~ 'Scan' THEN 'ordinary' END,
             CASE WHEN node->>'Custom Plan Provider' = 'PlwahScan' AND node ? 'Filter'
                  THEN 'filter' END]) word;
END $$;

-- The same for a statement that is run but not judged, such as an UPDATE or an EXECUTE. Only VERBOSE
-- prints all of a plan's expressions, so that form is tried too.
CREATE FUNCTION analyzed_plan(statement text) RETURNS jsonb LANGUAGE sql AS $$
    SELECT explain_json(statement, 'VERBOSE');
    SELECT explain_json(statement, 'ANALYZE, TIMING OFF');
$$;

CREATE FUNCTION plan_nodes(statement text) RETURNS SETOF jsonb LANGUAGE sql
    AS 'SELECT plan_nodes(analyzed_plan(statement))';
CREATE FUNCTION plan_of(statement text) RETURNS text RETURN plan_of(analyzed_plan(statement));
CREATE FUNCTION nodes_of(statement text) RETURNS text RETURN nodes_of(analyzed_plan(statement));

-- The sum of a field of EXPLAIN ANALYZE over a query's plwah nodes; NULL if it has none.
CREATE FUNCTION counter(field text, query text) RETURNS bigint LANGUAGE sql AS $$
    SELECT sum((node->>field)::numeric) FROM plan_nodes(query) node
    WHERE node ? 'Custom Plan Provider'
$$;

-- Verdicts under the current settings: in the words of plan_of, in those of nodes_of, and as the node
-- that has the joins.

CREATE FUNCTION judge(query text, OUT rows bigint, OUT verdict text) LANGUAGE sql
    AS $$ SELECT rows, coalesce(fault, plan_of(plan), 'no scan') FROM trial(query) $$;

CREATE FUNCTION judge_nodes(query text, OUT rows bigint, OUT verdict text) LANGUAGE sql
    AS $$ SELECT rows, coalesce(fault, nodes_of(plan)) FROM trial(query) $$;

CREATE FUNCTION judge_joins(query text, OUT rows bigint, OUT verdict text) LANGUAGE sql AS $$
    SELECT rows, coalesce(fault, (SELECT min(node->>'Custom Plan Provider')
                                  FROM plan_nodes(plan) node WHERE node ? 'Joins'), 'no join')
    FROM trial(query)
$$;

-- Judges each query on the plan that the current settings give.
CREATE FUNCTION as_planned(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT concat(verdict, ' (' || rows || ')', ': ', regexp_replace(query, '\s+', ' ', 'g'))
    FROM unnest(queries) query, judge_nodes(query)
$$;

-- The same with every other way to read a table turned off, so the node runs if it is offered.
CREATE FUNCTION by_scan(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql
    SET enable_seqscan = off SET enable_bitmapscan = off SET plwah.enable_aggregate = off
    AS 'SELECT as_planned(VARIADIC queries)';

CREATE FUNCTION by_aggregate(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql
    SET enable_seqscan = off SET enable_bitmapscan = off SET plwah.enable_scan = off
    AS 'SELECT as_planned(VARIADIC queries)';

-- Judges an aggregate query on the bitmap scan, on PlwahScan and on PlwahAggregate.
CREATE FUNCTION on_each_path(query text) RETURNS text LANGUAGE plpgsql
    SET enable_seqscan = off SET enable_bitmapscan = on
    SET plwah.enable_scan = off SET plwah.enable_aggregate = off
AS $$
DECLARE
    verdicts text[] := ARRAY[(judge_nodes(query)).verdict];
BEGIN
    SET LOCAL enable_bitmapscan = off;
    SET LOCAL plwah.enable_scan = on;
    verdicts := verdicts || (judge_nodes(query)).verdict;
    SET LOCAL plwah.enable_scan = off;
    SET LOCAL plwah.enable_aggregate = on;
    RETURN array_to_string(verdicts || (judge_nodes(query)).verdict, ', ');
END $$;

-- Judges each condition on the access method's own bitmap path. With pages free and heap rows dear,
-- the planner gives the index every clause that it can take.
CREATE FUNCTION compare(source regclass, VARIADIC conditions text[])
    RETURNS TABLE (condition text, rows bigint, verdict text) LANGUAGE sql
    SET enable_seqscan = off SET plwah.enable_scan = off SET plwah.enable_aggregate = off
    SET random_page_cost = 0 SET seq_page_cost = 0 SET cpu_tuple_cost = 100
AS $$
    SELECT condition, rows, verdict
    FROM unnest(conditions) condition,
         judge(format('SELECT ctid FROM %s WHERE %s', source, condition))
$$;

-- The same for many conditions: counts those that the index answers alone, and lists the others.
CREATE FUNCTION summary(source regclass, conditions text[]) RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(E'\n',
        format('%s of %s right by bitmap, %s rows',
               count(*) FILTER (WHERE verdict = 'bitmap'), count(*), sum(rows)),
        string_agg(condition || ': ' || verdict, E'\n') FILTER (WHERE verdict <> 'bitmap'))
    FROM compare(source, VARIADIC conditions)
$$;

-- Help with writing queries and tests.

CREATE FUNCTION each_of(template text, VARIADIC parts text[]) RETURNS text[] LANGUAGE sql
    AS 'SELECT array_agg(format(template, part)) FROM unnest(parts) part';

-- Every comparison of an expression with each operand, and both null tests.
CREATE FUNCTION comparisons(expression text, VARIADIC operands text[]) RETURNS text[]
    LANGUAGE sql AS $$
    SELECT array_agg(concat_ws(' ', expression, operator, operand))
           || ARRAY[expression || ' IS NULL', expression || ' IS NOT NULL']
    FROM unnest(operands) operand, unnest('{<, <=, =, >=, >, <>}'::text[]) operator
$$;

-- Verifies an index against its table, and says where its rows are.
CREATE FUNCTION verified(index regclass)
    RETURNS TABLE (segments bigint, rows bigint, dead_rows bigint, pending_rows bigint)
    LANGUAGE sql AS $$
    SELECT plwah_verify(index, heap => true);
    SELECT segments, rows, dead_rows, pending_rows FROM plwah_stats(index);
$$;

CREATE PROCEDURE favour_parallel_plans() LANGUAGE sql AS $$
    SET parallel_setup_cost = 0;
    SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0;
    SET max_parallel_workers_per_gather = 2;
$$;
