-- Judges many conditions for the price of one sequential scan. Needs oracle/verdicts.sql.

CREATE FUNCTION sequential_values(source text, call text, conditions text[], OUT result text[])
    LANGUAGE plpgsql
    SET enable_seqscan = on SET plwah.enable_scan = off SET plwah.enable_aggregate = off
AS $$
BEGIN
    EXECUTE format('SELECT ARRAY[%s] FROM %s',
                   (SELECT string_agg(format('%s FILTER (WHERE %s)::text', call, condition), ', ')
                    FROM unnest(conditions) condition), source) INTO result;
END $$;

-- The batch is a JSON array of a table, an aggregate call and the conditions. The verdict is the
-- plan for the first. The settings should leave the others only that one and a sequential scan, which
-- the table's statistics would show. `rows` counts the conditions that give neither NULL nor 0.
CREATE FUNCTION judge_many(batch jsonb, OUT rows bigint, OUT verdict text) LANGUAGE plpgsql AS $$
DECLARE
    source text := batch->>0;
    call text := batch->>1;
    conditions text[] := ARRAY(SELECT jsonb_array_elements_text(batch - 0 - 0));
    expected text[] := sequential_values(source, call, conditions);
    scans bigint := pg_stat_get_xact_numscans(source::regclass);
    query text := format('SELECT %s FROM %s WHERE ', call, source);
    actual text;
BEGIN
    rows := count(*) FROM unnest(expected) value WHERE value <> '0';
    FOR n IN 1..cardinality(conditions) LOOP
        EXECUTE query || conditions[n] INTO actual;
        IF actual IS DISTINCT FROM expected[n] THEN
            verdict := format('WRONG: %s instead of %s for %s', actual, expected[n], conditions[n]);
            RETURN;
        END IF;
    END LOOP;
    verdict := CASE WHEN pg_stat_get_xact_numscans(source::regclass) > scans THEN 'ordinary'
                    ELSE nodes_of(query || conditions[1]) END;
END $$;
