-- Conditions that are tested on row values, under every coding and on every instruction set.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- Three blocks of rows. `sorted` has few codes in each, and `stepped` counts in thousands. `zeros`
-- and `scales` have equal values that differ, so they are numbered like `word`.
CREATE TEMP TABLE t AS
SELECT n AS sorted, nullif(h % 70000 - 30000, -29999) AS plain, (h % 5000) * 1000::int8 AS stepped,
       hashint8extended(n, 1) AS wide, (h % 6000 - 3000) / 7::float8 AS double,
       ((h % 6000 - 3000) / 7.0)::float4 AS single, (h % 9000 - 4500) * 0.01 AS price,
       (h % 700 - 350) * (n % 2 - 0.5)::float8 AS zeros, round(h % 900, n % 2) AS scales,
       CASE WHEN n % 9 > 0 THEN md5((h % 3000)::text) END AS word,
       timestamp '2020-01-01' + h % 9000 * interval '1 hour' AS moment, h % 13 AS few, n % 300 AS rare
FROM generate_series(1, 20000) n, abs(hashint4(n)) h;
CREATE INDEX t_index ON t USING plwah (sorted, plain, stepped, wide, double, single, price, zeros,
                                       scales, word, moment, few, rare);
VACUUM ANALYZE t;

CREATE TEMP TABLE conditions AS SELECT unnest(ARRAY[
    'sorted BETWEEN 3000 AND 16256', 'plain BETWEEN -15001 AND 20480', 'plain < 0 OR plain IS NULL',
    'plain NOT BETWEEN -9000 AND 9000', 'stepped > 2000500', 'wide < 1234567890123',
    'double BETWEEN -100 AND 200', 'single < -1.5', 'price >= -0.015', 'zeros >= 0', 'scales <= 450',
    $$word > '8'$$, $$moment < '2020-07-01 00:30'$$, $$plain > 0 AND stepped < 2500000 AND word < '9'$$,
    'rare = 7 AND (price > 0 OR word < ''4'')', 'rare < 20 AND few > 6 AND wide > 0',
    (SELECT string_agg(format('plain BETWEEN %s AND %s', low, low + 2000), ' OR ')
     FROM generate_series(-30000, 36000, 6000) low)]) AS condition;
CREATE TEMP VIEW verdicts AS
    SELECT left(condition, 50) AS condition, rows, verdict,
           counter('Operands by Row Values', query) AS by_values
    FROM conditions, format('SELECT ctid FROM t WHERE %s', condition) query, judge_nodes(query);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
TABLE verdicts;
CREATE TEMP TABLE first_verdicts AS TABLE verdicts;
SET plwah.simd = scalar;
TABLE verdicts EXCEPT TABLE first_verdicts;
RESET plwah.simd;

-- One value, or a few, go by their bitmaps.
SELECT counter('Operands by Bitmaps', query), counter('Operands by Row Values', query)
FROM unnest(each_of('SELECT ctid FROM t WHERE %s', 'plain < -29000', 'few = 1 AND rare < 9')) query;

-- After a merge that drops rows, and written through temporary files.
INSERT INTO t SELECT * FROM t LIMIT 3000;
DELETE FROM t WHERE few = 5;
VACUUM t;
SET maintenance_work_mem = '1MB';
SELECT plwah_compact('t_index');
SELECT * FROM verified('t_index');
SELECT verdict, count(*), count(by_values) FROM verdicts GROUP BY 1;

-- A column that follows the heap's order takes next to no room, and one of two values a bit a row.
CREATE TEMP TABLE large AS SELECT n / 50000 AS run, hashint4(n) & 1 AS coin FROM generate_series(1, 400000) n;
CREATE INDEX large_index ON large USING plwah (coin) INCLUDE (run, coin);
SELECT column_bytes[2] / 8192 AS run_pages, column_bytes[3] / 8192 AS coin_pages FROM plwah_stats('large_index');
SELECT * FROM verified('large_index');
