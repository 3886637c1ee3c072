-- Every instruction set gives the same answers. Which ones there are depends on the processor.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

CREATE TABLE targets AS
SELECT unnest(enumvals) AS target FROM pg_settings WHERE name = 'plwah.simd';
SELECT target FROM targets WHERE target IN ('auto', 'scalar') ORDER BY target;

CREATE TEMP TABLE narrow AS
SELECT hashint4(n) & 3 AS a, hashint4(-n) & 31 AS b, hashint4(n) >> 23 AS c, n / 700 AS d
FROM generate_series(1, 20000) n;
CREATE TEMP TABLE short AS TABLE narrow;
CREATE TEMP TABLE wide AS TABLE narrow;
CREATE INDEX ON short USING plwah (a, b, c, d) WITH (codec = plwah16);
CREATE INDEX ON narrow USING plwah (a, b, c, d) WITH (codec = plwah32);
CREATE INDEX ON wide USING plwah (a, b, c, d) WITH (codec = plwah64);

CREATE FUNCTION summary_with(target text, source regclass) RETURNS text LANGUAGE sql AS $$
    SELECT set_config('plwah.simd', target, true);
    SELECT summary(source, ARRAY['a < 2 AND b > 20', 'c BETWEEN -50 AND 50', 'b = 7 AND c <> 0',
                                 'a <> 1 AND b < 9 AND c > 0 AND d BETWEEN 3 AND 20']);
$$;
SELECT DISTINCT source, summary_with(target, source::regclass)
FROM targets, unnest('{narrow, short, wide}'::text[]) source ORDER BY source;

-- The setting names the target in use.
SELECT current_setting('plwah.simd') AS best \gset
SET plwah.simd = scalar;
SHOW plwah.simd;
SET plwah.simd = auto;
SELECT current_setting('plwah.simd') = :'best' AS best_again, :'best' <> 'auto' AS named;
\set VERBOSITY terse
SET plwah.simd = abacus;
