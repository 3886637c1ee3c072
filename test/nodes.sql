\set nodes_echo :ECHO \set ECHO none
-- Judges queries on PlwahScan and PlwahAggregate. Needs oracle.sql.

-- How the query reads its tables, each way once. "filter" is a clause that PlwahScan leaves to the
-- executor; all of PostgreSQL's own scans are "ordinary". It says "index-only" only if the
-- setting test.index_only is on.
CREATE FUNCTION nodes_of(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN coalesce(string_agg(DISTINCT word COLLATE "C", ', '), 'no scan')
    FROM plan_nodes(query) node,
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

-- The number of a query's rows and a hash that ignores their order; or its error.
CREATE FUNCTION outcome_of(query text, OUT rows bigint, OUT hash numeric, OUT error text)
    LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('SELECT count(*), sum(hashtextextended(result::text, 0)) '
                   'FROM (SELECT * FROM (%s) query OFFSET 0) result', query) INTO rows, hash;
EXCEPTION WHEN OTHERS THEN
    error := SQLERRM;
END $$;

CREATE FUNCTION sequential_outcome(query text, OUT rows bigint, OUT hash numeric, OUT error text)
    LANGUAGE sql
    SET enable_seqscan = on SET enable_bitmapscan = off
    SET enable_indexscan = off SET enable_indexonlyscan = off
    SET plwah.enable_scan = off SET plwah.enable_aggregate = off
    SET enable_hashjoin = on SET enable_mergejoin = on SET enable_nestloop = on
    SET max_parallel_workers_per_gather = 0
    AS 'SELECT * FROM outcome_of(query)';

-- Returns the plan that the current settings give, unless its answer is not a sequential scan's.
CREATE FUNCTION judge_nodes(query text, OUT rows bigint, OUT verdict text) LANGUAGE plpgsql AS $$
DECLARE
    expected record := sequential_outcome(query);
    actual record := outcome_of(query);
BEGIN
    rows := expected.rows;
    IF actual IS DISTINCT FROM expected THEN
        verdict := format('WRONG: %s instead of %s', actual, expected);
    ELSIF actual.error IS NOT NULL THEN
        verdict := format('both fail (%s)', actual.error);
    ELSE
        verdict := nodes_of(query);
    END IF;
END $$;

-- The same, but returns the node that has the joins.
CREATE FUNCTION judge_joins(query text, OUT rows bigint, OUT verdict text) LANGUAGE sql AS $$
    SELECT rows, CASE WHEN verdict ~ '^(WRONG|both fail)' THEN verdict
                      ELSE (SELECT coalesce(min(node->>'Custom Plan Provider'), 'no join')
                            FROM plan_nodes(query) node WHERE node ? 'Joins') END
    FROM judge_nodes(query)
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

-- Makes the order of a query's rows part of its answer.
CREATE FUNCTION numbered(query text) RETURNS text LANGUAGE sql
RETURN format('SELECT row_number() OVER (), * FROM (%s) page', query);

-- Like as_planned, for queries whose rows have one right order.
CREATE FUNCTION in_order(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT concat(verdict, ' (' || rows || ')', ': ', regexp_replace(query, '\s+', ' ', 'g'))
    FROM unnest(queries) query, judge_nodes(numbered(query))
$$;

CREATE FUNCTION each_of(template text, VARIADIC parts text[]) RETURNS text[] LANGUAGE sql
    AS 'SELECT array_agg(format(template, part)) FROM unnest(parts) part';

-- The sum of a field of EXPLAIN ANALYZE over a query's plwah nodes; NULL if it has none.
CREATE FUNCTION counter(field text, query text) RETURNS bigint LANGUAGE sql AS $$
    SELECT sum((node->>field)::numeric) FROM plan_nodes(query) node
    WHERE node ? 'Custom Plan Provider'
$$;

CREATE PROCEDURE favour_parallel_plans() LANGUAGE sql AS $$
    SET parallel_setup_cost = 0;
    SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0;
    SET max_parallel_workers_per_gather = 2;
$$;

\pset format unaligned
\pset tuples_only on
\set ECHO :nodes_echo
