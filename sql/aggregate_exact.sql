-- Sums, averages and variances of integers and numerics are PostgreSQL's own, digit for digit.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t (g int, small int2, medium int4, large int8, price numeric(12, 2),
                     mixed numeric, huge numeric, special numeric);
CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO t
    SELECT n % 7, nullif(n % 1000 * 30, 0), 2147483647 - n * 1000,
           (9223372036854775807 - n) / 3 * (n % 5 - 1), n * 37 % 100000 / 100.0 - 300,
           CASE WHEN n % 7 <> 6 THEN round(n / 7.0, n % 7) END,
           CASE WHEN n % 500 = 0 THEN 1e30 + n WHEN n % 333 = 0 THEN 1e-25 ELSE n END,
           CASE WHEN n % 700 = 1 THEN 'NaN' WHEN n % 700 IN (2, 3) THEN 'Infinity'
                WHEN n % 700 IN (10, 11) THEN '-Infinity' ELSE n / 8.0 END
    FROM generate_series(first, last) n
$$;
SELECT add_rows(1, 9000);
CREATE INDEX keys ON t USING plwah (g, small, medium, large, price, mixed, huge, special);
SELECT add_rows(9001, 9500), plwah_flush('keys'), add_rows(9501, 9600);
DELETE FROM t WHERE small % 110 = 0;

CREATE FUNCTION statistics(grouping_clause text) RETURNS text[] LANGUAGE sql AS $$
    SELECT each_of('SELECT sum(%1$s), avg(%1$s), var_pop(%1$s), var_samp(%1$s), stddev_pop(%1$s),
                           stddev(%1$s), count(%1$s), count(DISTINCT %1$s) FROM t ' || grouping_clause,
                   'small', 'medium', 'large', 'price', 'mixed', 'huge', 'special')
$$;
CREATE TEMP VIEW verdicts AS
    SELECT regexp_replace(verdict, '^(PlwahAggregate) .*', '\1') AS verdict, count(*)
    FROM unnest(ARRAY['', 'GROUP BY g', 'WHERE g = 3 AND small < 9000', 'WHERE small < 900 GROUP BY ROLLUP (g, small)',
                      'WHERE medium = 2147482647', 'WHERE g > 7']) clause,
         by_aggregate(VARIADIC statistics(clause)) verdict
    GROUP BY 1;
TABLE verdicts;

-- The same from INCLUDE columns, and without row values.
DROP INDEX keys;
CREATE INDEX included ON t USING plwah (g) INCLUDE (small, medium, large, price, mixed, huge, special);
SELECT add_rows(9601, 9700);
TABLE verdicts;
DROP INDEX included;
CREATE INDEX bare ON t USING plwah (g, small, medium, large, price, mixed, huge, special)
    WITH (row_values = off);
TABLE verdicts;
DROP INDEX bare;

-- A sum is shown with the greatest scale among its own terms.
CREATE INDEX keys ON t USING plwah (g, small, medium, large, price, mixed, huge, special);
VACUUM ANALYZE t;
SELECT g, sum(mixed), avg(mixed), sum(special), stddev(price) FROM t GROUP BY g ORDER BY g;
SELECT by_aggregate('SELECT g, sum(mixed), avg(mixed), sum(special), stddev(price) FROM t GROUP BY g');

SELECT by_aggregate(VARIADIC each_of('SELECT g, sum(%1$s), avg(%1$s), variance(%1$s) FROM t GROUP BY g',
    'price * small', 'price * (1 - mixed) * (1 + price)', 'price + mixed - huge', '-mixed',
    'large::numeric * large', 'price / 3', 'mixed * special', 'round(price, 1)',
    'CASE WHEN small < 9000 THEN price WHEN small < 20000 THEN mixed ELSE 0 END',
    'CASE g WHEN 1 THEN huge WHEN 2 THEN 1.000 END', 'coalesce(mixed, price)', '1.50'));
SELECT by_aggregate(VARIADIC each_of('SELECT g, min(%1$s), max(%1$s) FROM t GROUP BY g',
    'price', 'mixed', 'special', 'huge * 2', 'price * small', 'large / 2 - medium'));
