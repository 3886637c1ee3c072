-- Whichever call of the module fails, the query finishes on the CPU with the right answer.
\getenv root PG_ABS_SRCDIR
\i :root/sales.sql

DELETE FROM sales WHERE id % 11 = 0;
VACUUM sales;
SET plwah.gpu = off;
SET plwah.enable_scan = off;
\set query '''SELECT d, count(*) FROM sales WHERE a <> 2 AND c BETWEEN 100 AND 104 GROUP BY d'''
SELECT sequentially('lines_of', :query, NULL::text[]) AS expected \gset
SET test.expected = :'expected';

-- The real limit on memory, which binds only the queries that exceed it.
SET plwah.gpu = on;
SET plwah.gpu_memory = '16kB';
SELECT * FROM ran(:query);
RESET plwah.gpu_memory;
SELECT * FROM ran(:query);

CREATE FUNCTION outcome_of(query text, OUT correct boolean, OUT outcome text) LANGUAGE plpgsql AS $$
BEGIN
    correct := is_as_right(query, lines_of(query), current_setting('test.expected')::text[]);
    PERFORM; -- meets a cancel that came with the last call
EXCEPTION WHEN query_canceled THEN
    correct := NULL;
    outcome := 'cancelled';
END $$;

-- Naming the module differently each time opens its device anew, with an empty cache, so the first
-- call is "open". The query then runs again without the fault, on what that has left in the cache.
CREATE SEQUENCE attempt;
CREATE FUNCTION with_fault(query text, call integer, kind text, OUT correct boolean,
                           OUT outcome text, OUT available boolean, OUT correct_later boolean)
    LANGUAGE plpgsql AS $$
DECLARE
    before bigint := cpu_evaluations FROM plwah_gpu_info();
BEGIN
    PERFORM set_config('test.gpu_fault', call || ' ' || kind, false),
            set_config('plwah.gpu_module',
                       repeat('./', nextval('attempt')::int % 2) || 'plwah_faulty.so', false);
    SELECT * INTO correct, outcome FROM outcome_of(query);
    SET test.gpu_fault = '';
    SELECT coalesce(outcome, CASE WHEN cpu_evaluations > before THEN last_fallback ELSE 'GPU' END),
           info.available
    INTO outcome, available FROM plwah_gpu_info() info;
    correct_later := later.correct FROM outcome_of(query) later;
END $$;

-- The last calls of each series come after the query has ended.
SELECT DISTINCT kind, result.*
FROM unnest('{memory, malformed, device, failure, cancel}'::text[]) kind,
     generate_series(2, 130) call, with_fault(:query, call, kind) result
ORDER BY kind, outcome, available;

-- A kernel's failure shows at a poll, and a wait for the device can be cancelled. The first poll is
-- that of the opening.
SELECT DISTINCT kind, call = 1 AS opening, result.*
FROM unnest('{failure at poll, stall}'::text[]) kind, generate_series(1, 25) call,
     with_fault(:query, call, kind) result
ORDER BY kind, opening, outcome;

-- After a lack of memory at opening, the next statement tries again.
SELECT * FROM with_fault(:query, 1, 'memory');
SELECT * FROM ran(:query);
SELECT * FROM with_fault(:query, 1, 'memory at poll');
SELECT * FROM ran(:query);

-- A device that is missing or has failed is not tried again.
SELECT * FROM with_fault(:query, 1, 'device at poll');
SELECT * FROM ran(:query);
SELECT * FROM with_fault(:query, 6, 'failure');
SELECT * FROM ran(:query);
SELECT available, device, problem, cache_slices FROM plwah_gpu_info();

-- "auto" does not wait for a device that takes long to open.
SET test.gpu_fault = '1 stall';
SET plwah.gpu_module = './././plwah_faulty.so';
SET plwah.gpu = auto;
SET plwah.gpu_min_words = 0;
SELECT * FROM ran(:query);
SET plwah.gpu = on;

SET test.gpu_fault = 'version';
SET plwah.gpu_module = 'plwah_faulty.so';
SELECT * FROM ran(:query);
SELECT problem FROM plwah_gpu_info();
