-- plwah_why_not and plwah_propose_index take every statement that EXPLAIN takes, and what they
-- propose can be run.
\set statements `cat "$OUTPUT/statements.sql"`

CREATE FUNCTION pg_temp.advise(statement text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    proposal text;
BEGIN
    BEGIN
        EXECUTE 'EXPLAIN ' || statement;
    EXCEPTION WHEN OTHERS THEN
        RETURN 0;
    END;
    BEGIN
        FOR proposal IN SELECT plwah_propose_index(statement) LOOP
            EXECUTE proposal;
        END LOOP;
        RAISE SQLSTATE 'UNDO1';
    EXCEPTION WHEN SQLSTATE 'UNDO1' THEN
    END;
    RETURN count(*) FROM plwah_why_not(statement);
END $$;

SET auto_explain.log_min_duration = -1;
SELECT sum(pg_temp.advise(statement)) > 0 FROM string_to_table(:'statements', E';\n') statement;
