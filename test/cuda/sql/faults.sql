-- Whichever call of the module fails, the query finishes on the CPU with the right answer.
\getenv root PG_ABS_SRCDIR
\i :root/sales.sql

DELETE FROM sales WHERE id % 11 = 0;
VACUUM sales;
SET plwah.gpu = off;
SET plwah.enable_scan = off;
\set query '''SELECT d, count(*) FROM sales WHERE a <> 2 AND c BETWEEN 100 AND 104 GROUP BY d'''
SELECT sequentially('lines_of', :query, NULL::text[]) AS expected \gset

-- The real limit on memory, which binds only the queries that exceed it.
SET plwah.gpu = on;
SET plwah.gpu_memory = '16kB';
SELECT * FROM ran(:query);
RESET plwah.gpu_memory;
SELECT * FROM ran(:query);

-- Naming the module differently each time opens its device anew, so the first call is "open".
CREATE FUNCTION with_fault(query text, call integer, kind text, OUT lines text[], OUT outcome text,
                           OUT available boolean) LANGUAGE plpgsql AS $$
DECLARE
    before bigint := cpu_evaluations FROM plwah_gpu_info();
BEGIN
    PERFORM set_config('test.gpu_fault', call || ' ' || kind, false),
            set_config('plwah.gpu_module', repeat('./', call) || 'plwah_faulty.so', false);
    BEGIN
        lines := lines_of(query);
    EXCEPTION WHEN query_canceled THEN
        outcome := 'cancelled';
    END;
    SET test.gpu_fault = '';
    SELECT coalesce(outcome, CASE WHEN cpu_evaluations > before THEN last_fallback ELSE 'GPU' END),
           info.available
    INTO outcome, available FROM plwah_gpu_info() info;
END $$;

-- The last calls of the series come after the query has ended.
SELECT DISTINCT kind, outcome, is_as_right(:query, lines, :'expected') AS right, available
FROM unnest('{memory, malformed, device, failure, cancel}'::text[]) kind,
     generate_series(2, 40) call, with_fault(:query, call, kind)
ORDER BY kind, outcome, available;

SELECT is_as_right(:query, lines, :'expected') AS right, outcome, available FROM with_fault(:query, 1, 'device');

-- A cancelled union leaves nothing behind for the next query.
SELECT outcome FROM with_fault(:query, 5, 'cancel');
SELECT * FROM ran(:query);

-- A device that has failed is not tried again.
SELECT outcome FROM with_fault(:query, 6, 'failure');
SELECT * FROM ran(:query);
SELECT available, device, problem FROM plwah_gpu_info();

SET test.gpu_fault = 'version';
SET plwah.gpu_module = 'plwah_faulty.so';
SELECT * FROM ran(:query);
SELECT problem FROM plwah_gpu_info();
