# A snapshot from before SET NOT NULL sees the NULLs that were removed for it, so the constraint does
# not make a count of the column a count of rows.

setup
{
    CREATE TABLE ticket AS SELECT nullif(n % 4, 0) AS owner, n % 3 AS state FROM generate_series(1, 2000) n;
    CREATE INDEX ON ticket USING plwah (state);
    CREATE FUNCTION uses_aggregate(query text) RETURNS bool LANGUAGE plpgsql AS $$
    DECLARE
        plan text;
    BEGIN
        EXECUTE 'EXPLAIN ' || query INTO plan;
        RETURN plan ~ 'PlwahAggregate';
    END $$;
}

teardown { DROP TABLE ticket; DROP FUNCTION uses_aggregate; }

session reader
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET plwah.enable_scan = off; SET jit = off; }
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS taken; }
step count { SELECT count(owner), count(*) FROM ticket WHERE state = 1; }
step plan { SELECT uses_aggregate('SELECT count(owner) FROM ticket WHERE state = 1'); }
step commit { COMMIT; }

session writer
step forbid { DELETE FROM ticket WHERE owner IS NULL; ALTER TABLE ticket ALTER owner SET NOT NULL; }

permutation snapshot forbid plan count commit plan count
