\set outer_echo :ECHO \set ECHO none
-- Compares queries with a sequential scan and says which plan ran. A regression test begins with
--
--     \getenv root PG_ABS_SRCDIR
--     \i :root/test/oracle.sql
--
-- which also gives it an empty schema to work in, so that no test depends on another.
SET client_min_messages = warning;
DROP SCHEMA IF EXISTS test CASCADE;
CREATE SCHEMA test;
SET search_path = test, public;
LOAD 'plwah';
-- Turning a plan off raises costs enough to set the compiler going.
SET jit = off;

-- Runs the query and returns the nodes of its plan. Only VERBOSE prints all of a plan's expressions,
-- so that form is tried too.
CREATE FUNCTION plan_nodes(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (VERBOSE) ' || query;
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))');
END $$;

-- How the query reads its tables, in words that are the same in every PostgreSQL version. Plain
-- "bitmap" is one plwah index scan that leaves nothing for the heap scan to throw away.
CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN string_agg(word, ', ' ORDER BY word)
    FROM plan_nodes(query) node,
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

-- The number of a query's rows, and a hash of them that ignores their order.
CREATE TYPE answer AS (rows bigint, hash numeric, plan text);

CREATE FUNCTION answer_of(query text, OUT answer answer) LANGUAGE plpgsql AS $$
BEGIN
    query := format('SELECT count(*), sum(hashtextextended(result::text, 0)) '
                    'FROM (SELECT * FROM (%s) query OFFSET 0) result', query);
    EXECUTE query INTO answer.rows, answer.hash;
    answer.plan := plan_of(query);
END $$;

CREATE FUNCTION sequential_answer(query text) RETURNS answer LANGUAGE sql
    SET enable_seqscan = on SET enable_bitmapscan = off
    SET enable_indexscan = off SET enable_indexonlyscan = off
    SET plwah.enable_scan = off SET plwah.enable_aggregate = off
    AS 'SELECT answer_of(query)';

-- Returns the plan that the current settings give, unless its answer is wrong.
CREATE FUNCTION judge(query text, OUT rows bigint, OUT verdict text) LANGUAGE plpgsql AS $$
DECLARE
    expected answer := sequential_answer(query);
    actual answer := answer_of(query);
BEGIN
    rows := expected.rows;
    verdict := CASE
        WHEN expected.plan !~ '^sequential(, sequential)*$' THEN 'NO ORACLE: ' || expected.plan
        WHEN (actual.rows, actual.hash) IS DISTINCT FROM (expected.rows, expected.hash)
            THEN format('WRONG: %s rows from %s', actual.rows, actual.plan)
        ELSE coalesce(actual.plan, 'no scan') END;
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

RESET client_min_messages;
\set ECHO :outer_echo
