-- Runs of rows and tables that end at a limit, one row before it and one after.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

-- The limits: a group of 15, 31 or 63 rows, two groups, a heap page of 226 rows, the 465 rows after
-- which groups of 15 and 31 begin together, a vector of 16 words, the 128 bytes of words that stay
-- in a leaf, a batch of 1,024 TIDs, and a power of two.
CREATE TABLE lengths AS
SELECT DISTINCT edge + step AS length
FROM unnest('{1, 15, 31, 62, 63, 126, 226, 465, 496, 992, 1008, 1024, 4096}'::int[]) edge,
     generate_series(-1, 1) step;

-- Keys for a run that ends with the table, one that ends just before, and alternating rows.
CREATE FUNCTION verdicts(codec text, length int) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    CREATE TEMP TABLE t AS
    SELECT 1 AS whole, (n = length)::int AS last, n % 2 AS odd FROM generate_series(1, length) n;
    EXECUTE format('CREATE INDEX t_index ON t USING plwah (whole, last, odd) WITH (codec = %s)',
                   codec);
    PERFORM verified('t_index');
    RETURN QUERY
    SELECT verdict
    FROM compare('t', 'whole = 1', 'whole <> 1', 'last = 0', 'last = 1', 'odd <> 0 AND last < 1');
    DROP TABLE t;
END $$;
SELECT codec, verdict, count(*)
FROM unnest('{plwah16, plwah32, plwah64}'::text[]) codec, lengths, verdicts(codec, length) verdict
GROUP BY codec, verdict ORDER BY codec, verdict;

-- Runs of those lengths, one after another, so that they also start anywhere in a group.
CREATE TEMP TABLE runs AS
SELECT length FROM (TABLE lengths ORDER BY length) ordered, generate_series(1, length);
CREATE INDEX runs_index ON runs USING plwah (length);
SELECT summary('runs', ARRAY(SELECT 'length = ' || length FROM lengths));
ALTER INDEX runs_index SET (codec = plwah64);
REINDEX INDEX runs_index;
SELECT summary('runs', ARRAY(SELECT 'length = ' || length FROM lengths));

-- Alternating rows make a word of every group. These bitmaps end at each word count around what
-- an index page holds: some 2,035 words of 31 rows, or half as many of 63.
CREATE TEMP TABLE numbers AS SELECT generate_series(1, 65000) AS n;
CREATE FUNCTION page_verdict(codec text, length int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    key text := format('(CASE WHEN n <= %s THEN n %% 2 END)', length);
    result text;
BEGIN
    EXECUTE format('CREATE INDEX numbers_index ON numbers USING plwah (%s) WITH (codec = %s)',
                   key, codec);
    PERFORM plwah_verify('numbers_index');
    result := verdict FROM compare('numbers', key || ' = 0');
    DROP INDEX numbers_index;
    RETURN result;
END $$;
SELECT codec, page_verdict(codec, words * group_rows), count(*)
FROM (VALUES ('plwah32', 31, 2030, 2040),
             ('plwah64', 63, 1014, 1020)) codecs (codec, group_rows, low, high),
     generate_series(low, high) words
GROUP BY 1, 2 ORDER BY 1, 2;

-- A run takes the same few words however long it is.
CREATE INDEX numbers_index ON numbers USING plwah ((n * 0), (n % 2)) WITH (row_values = off);
SELECT column_bytes[1] <= 8192 AS one_run_fits_a_page,
       column_bytes[2] > 2 * 8192 AS literals_do_not
FROM plwah_stats('numbers_index');
