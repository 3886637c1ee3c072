\set elements_echo :ECHO \set ECHO none
-- For the tests of columns of elements, after oracle.sql. Their tables have the column id.

-- The plans of some queries, each once, with all scans turned off but the one that `setting` names.
CREATE FUNCTION verdicts(setting text, queries text[]) RETURNS text LANGUAGE plpgsql
    SET enable_seqscan = off SET enable_bitmapscan = off
    SET plwah.enable_scan = off SET plwah.enable_aggregate = off
AS $$
BEGIN
    PERFORM set_config(setting, 'on', true);
    RETURN string_agg(DISTINCT verdict COLLATE "C", '/') FROM unnest(queries) query, judge_nodes(query);
END $$;

-- Judges a condition on the bitmap scan, and it and its two negations on both nodes. "exact" says
-- that counting its rows has rechecked none.
CREATE FUNCTION everywhere(source regclass, condition text, OUT rows bigint, OUT verdict text)
    LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off SET plwah.enable_scan = off AS $$
DECLARE
    forms text[] := ARRAY[condition, format('NOT (%s)', condition), format('(%s) IS NOT TRUE', condition)];
    counts text[] := each_of(format('SELECT count(*), sum(id) FROM %s WHERE %%s', source), VARIADIC forms);
    rechecks bigint := counter('Rows Rechecked', counts[1]);
BEGIN
    SET LOCAL enable_bitmapscan = on;
    SELECT c.rows, c.verdict INTO rows, verdict FROM compare(source, condition) c;
    verdict := concat_ws('; ', verdict,
        verdicts('plwah.enable_scan', each_of(format('SELECT ctid FROM %s WHERE %%s', source), VARIADIC forms)),
        verdicts('plwah.enable_aggregate', counts),
        CASE WHEN coalesce(rechecks, 0) = 0 THEN 'exact' ELSE 'rechecks' END);
END $$;

CREATE FUNCTION each_everywhere(source regclass, VARIADIC conditions text[]) RETURNS SETOF text
    LANGUAGE sql AS $$
    SELECT format('%s (%s): %s',
                  replace(verdict, 'PlwahScan; PlwahAggregate', 'nodes'), rows, condition)
    FROM unnest(conditions) condition, everywhere(source, condition)
$$;

-- Counts the conditions that are right on all three plans, and lists the others.
CREATE FUNCTION all_everywhere(source regclass, conditions text[]) RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(E'\n', format('%s of %s right', count(*) FILTER (WHERE is_right), count(*)),
                     string_agg(condition || ': ' || verdict, E'\n') FILTER (WHERE NOT is_right))
    FROM unnest(conditions) condition, everywhere(source, condition),
         LATERAL (VALUES (verdict ~ 'PlwahScan.*; PlwahAggregate;' AND verdict !~ 'WRONG|fail')) _ (is_right)
$$;

\set ECHO :elements_echo
