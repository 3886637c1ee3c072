-- Without a module every query finishes on the CPU, and says why.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\set VERBOSITY terse

SELECT name, boot_val, context FROM pg_settings WHERE name LIKE 'plwah.gpu%' ORDER BY name;
SET plwah.gpu_module = 'no_such_module.so';

CREATE TEMP TABLE narrow AS
SELECT hashint4(n) & 31 AS a, hashint4(-n) & 255 AS b FROM generate_series(1, 20000) n;
CREATE TEMP TABLE wide AS TABLE narrow;
CREATE INDEX ON narrow USING plwah (a, b);
CREATE INDEX ON wide USING plwah (a, b) WITH (codec = plwah64);
VACUUM ANALYZE narrow, wide;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET plwah.enable_scan = off;

CREATE FUNCTION counted(source regclass, OUT correct boolean, OUT explained text) LANGUAGE sql AS $$
    SELECT verdict !~ 'WRONG|fail',
           (SELECT string_agg(concat(node->>'Custom Plan Provider', ', ', key, ': ', value), '; ')
            FROM plan_nodes(query) node, jsonb_each_text(node) WHERE key ~ ' on [CG]PU')
    FROM format('SELECT count(*) FROM %s WHERE a < 9 AND b > 99', source) query, judge(query)
$$;

SELECT * FROM counted('narrow');

SET plwah.gpu = auto;
SELECT * FROM counted('narrow');
-- The first work that is large enough does not yet pay for opening a device.
SET plwah.gpu_min_words = 1000;
SELECT * FROM counted('narrow');
SET plwah.gpu_min_words = 0;
SELECT * FROM counted('narrow');

-- Only "on" warns, only when something is amiss, and only once.
SET plwah.gpu = on;
SELECT * FROM counted('wide');
SELECT * FROM counted('narrow');
SELECT * FROM counted('narrow');
RESET enable_bitmapscan;
SELECT * FROM compare('narrow', 'a < 9 AND b > 99');

SELECT available, device, problem ~ 'no_such_module' AS names_file, gpu_evaluations, gpu_words,
       cpu_evaluations > 0 AS fell_back, last_fallback, last_fallback_detail = problem AS same_cause
FROM plwah_gpu_info();
SELECT cache_slices, cache_bytes, cache_hits, cache_misses, cache_evictions FROM plwah_gpu_info();

-- A library that is something else.
SET plwah.gpu_module = 'plwah.so';
SELECT available, problem ~ 'plwah_gpu_module' AS names_symbol FROM plwah_gpu_info();

-- Only a superuser chooses the file, even before plwah is loaded and knows its settings.
CREATE ROLE regress_gpu_user;
SET ROLE regress_gpu_user;
SET plwah.gpu = auto;
SET plwah.gpu_module = 'other.so';
SET plwah.gpu_memory = '1TB';
\connect
SET ROLE regress_gpu_user;
SET plwah.gpu_module = 'other.so';
SELECT count(*) FROM plwah_gpu_info();
SELECT current_setting('plwah.gpu_module') <> 'other.so' AS ignored;
RESET ROLE;
DROP ROLE regress_gpu_user;
