\set paths_echo :ECHO \set ECHO none
-- Judges an aggregate query on the bitmap scan, on PlwahScan and on PlwahAggregate. Needs nodes.sql.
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

\set ECHO :paths_echo
