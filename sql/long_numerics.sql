-- Sums and variances fail only if their result does not fit, whatever the values on the way.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TEMP TABLE t (kind text, x numeric);
CREATE FUNCTION add_rows() RETURNS void LANGUAGE sql AS $$
    INSERT INTO t VALUES
        ('squares overflow', 1e66000 + 1), ('squares overflow', 1e66000 + 1), ('squares overflow', 1e66000 + 4.5),
        ('variance overflows', 3e66000), ('variance overflows', -3e66000), ('variance overflows', 7),
        ('squares lose digits', 1e-9000), ('squares lose digits', 2e-9000),
        ('long root', 1e-300 + 2), ('long root', 1e600), ('long root', NULL),
        ('with NaN', 1e66000), ('with NaN', 'NaN'), ('with NaN', 1),
        ('with infinity', '-Infinity'), ('with infinity', 1e66000),
        ('partial sums overflow', 9e131071), ('partial sums overflow', 9e131071),
        ('partial sums overflow', -9e131071), ('partial sums overflow', -9e131071),
        ('partial sums overflow', 0.25),
        ('sum overflows', 9e131071), ('sum overflows', 9e131071)
$$;
SELECT add_rows();
INSERT INTO t SELECT 'ordinary', n % 50 FROM generate_series(1, 5000) n;
CREATE INDEX t_index ON t USING plwah (kind, x);
SELECT add_rows();
VACUUM ANALYZE t;
SELECT add_rows();

SELECT by_aggregate(
    $$SELECT kind, sum(x), avg(x), min(x), max(x) FROM t WHERE kind <> 'sum overflows' GROUP BY kind$$,
    $$SELECT kind, var_pop(x), var_samp(x) FROM t
      WHERE kind NOT IN ('variance overflows', 'partial sums overflow', 'sum overflows') GROUP BY kind$$,
    $$SELECT stddev_pop(x), stddev_samp(x) FROM t WHERE kind IN ('squares lose digits', 'long root') GROUP BY ROLLUP (kind)$$,
    $$SELECT stddev_pop(x) FROM t WHERE kind IN ('variance overflows', 'ordinary')$$,
    $$SELECT var_pop(x) FROM t WHERE kind = 'sum overflows'$$,
    $$SELECT var_pop(x) FROM t WHERE kind = 'variance overflows'$$,
    $$SELECT sum(x) FROM t WHERE kind = 'sum overflows'$$);
SELECT var_pop(x) FROM t WHERE kind = 'squares overflow';
