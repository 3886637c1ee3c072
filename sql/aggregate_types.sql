-- Aggregates over floats, money, intervals, dates and times, with their special values and errors.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- The floats are multiples of a quarter, so their sums are exact in any order.
CREATE TEMP TABLE t (g int, single float4, double float8, odd float8, cash money, span interval,
                     day date, moment timestamptz, clock time, word text, flag bool);
CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO t
    SELECT n % 5, n % 200 / 4.0 - 20, nullif(n % 3000, 7) / 4.0 - 100,
           CASE n % 1000 WHEN 0 THEN 'NaN' WHEN 1 THEN 'Infinity' WHEN 2 THEN '-Infinity'
                         WHEN 3 THEN 'Infinity' WHEN 8 THEN '-Infinity' ELSE n::float8 END,
           (n * 13 % 9000 - 2000)::money / 100, make_interval(0, n % 3, 0, n % 29, 0, 0, n),
           CASE WHEN n % 4000 = 9 THEN 'infinity' ELSE date '2020-01-01' + n % 900 END,
           timestamptz '2020-01-01 UTC' + n * interval '61 s', time '00:00' + n * interval '7 s',
           'w' || n % 700, n % 5 <> 0 OR n % 3 = 0
    FROM generate_series(first, last) n
$$;
SELECT add_rows(1, 9000);
CREATE INDEX t_index ON t USING plwah (g, single, odd, day, word, flag) INCLUDE (double, cash, span, moment, clock);
SELECT add_rows(9001, 9500), plwah_flush('t_index'),
       add_rows(9501, 9600);

SELECT by_aggregate(VARIADIC each_of('SELECT g, %s FROM t GROUP BY ROLLUP (g)',
    'sum(single), avg(single), min(single), max(single)',
    'sum(double), avg(double), min(double), max(double)',
    'sum(odd), avg(odd), min(odd), max(odd), stddev(odd)::numeric(20, 4)',
    'var_pop(single)::numeric(20, 6), var_samp(double)::numeric(20, 6), stddev_pop(double)::numeric(20, 6)',
    'sum(single * double), sum(double / 2 - g), max(odd * 0), sum(single::float8)',
    'sum(cash), min(cash), max(cash), sum(cash * g), sum(cash::numeric)',
    'sum(span), avg(span), min(span), max(span), sum(span * 2)',
    'min(day), max(day), min(moment), max(moment), min(clock), max(clock)',
    'avg(moment - timestamptz ''2020-01-01 UTC''), max(day + g), sum(clock - time ''01:00'')',
    'min(word), max(word || g), sum(length(word)), bool_and(flag), bool_or(NOT flag), every(g < 9)',
    'count(DISTINCT word), count(DISTINCT double), count(DISTINCT span) FILTER (WHERE flag)'));
SELECT by_aggregate('SELECT var_samp(double), var_pop(double), avg(span) FROM t WHERE word = ''w1'' AND odd = 701',
                    'SELECT sum(single), avg(double), sum(cash), avg(span), max(day) FROM t WHERE g = 9');

-- Each overflows where PostgreSQL's own function does, with its message.
SELECT by_aggregate(VARIADIC each_of('SELECT %s FROM t',
    'sum(single * 1e37::float4)', 'sum(abs(single) * 1e36::float4)', 'sum(double * 1e305)',
    'avg(double * 1e300)', 'sum(double * 1e-200 * 1e-200)', 'sum(1 / single)',
    'sum(cash * 1e13::int8)', 'sum(span * 1e7)', 'max(day - date ''2000-01-01'')',
    'max(day + 2147000000)'));
