-- Functions that keep their value over long stretches of a column with mostly distinct values.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- Clocks stepped back across midnight in St John's on 2006-10-29 and in Sao Paulo on 2006-02-19, to
-- midnight in Havana on 2006-10-29, and by half an hour on Lord Howe Island on 2006-04-02. Half the
-- rows lie within hours of such a change. The first rows ascend, and the others are shuffled.
CREATE TABLE t (g int, at timestamptz, local timestamp, epoch int8, price numeric(10, 3), x float8)
    WITH (autovacuum_enabled = off);
INSERT INTO t
SELECT n % 4, at, at AT TIME ZONE 'UTC', extract(epoch FROM at), (n * 7919 % 100003 - 50000) / 1000.0,
       (n * 7907 % 100003 - 50000.5) / 7
FROM generate_series(1, 6000) n,
     LATERAL (SELECT CASE WHEN n % 2 = 0 THEN timestamptz '2006-01-01 UTC' + n * interval '87.3 min'
                          ELSE (ARRAY[timestamptz '2006-10-29 UTC', '2006-02-19 UTC', '2006-04-01 13:00 UTC',
                                      '2006-04-02 02:00 UTC'])[1 + n / 2 % 4] + n * interval '4.1 s' END) s (at)
ORDER BY CASE WHEN n % 3 = 0 THEN at END, hashint4(n);
INSERT INTO t VALUES (1, 'infinity', 'infinity', NULL, NULL, 'Infinity'), (1, '4713-01-01 BC', '4713-01-01 BC', 0, 0, '-Infinity'),
                     (1, NULL, NULL, NULL, NULL, 'NaN');
CREATE INDEX t_index ON t USING plwah (g, at, local, epoch, price, x);
VACUUM ANALYZE t;

CREATE FUNCTION wrong_keys(VARIADIC keys text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT line FROM by_aggregate(VARIADIC each_of('SELECT %s, count(*), sum(epoch) FROM t GROUP BY 1', VARIADIC keys)) line
    WHERE line NOT LIKE 'PlwahAggregate%'
$$;
CREATE FUNCTION wrong_in(zone text) RETURNS SETOF text LANGUAGE sql SET timezone = 'UTC' AS $$
    SELECT wrong_keys(format('(at AT TIME ZONE %L)::date', zone), format('date_trunc(''day'', at, %L)', zone),
                      format('date_trunc(''hour'', local AT TIME ZONE %L)', zone))
    UNION ALL
    SELECT wrong FROM set_config('timezone', zone, true) now,
        wrong_keys('at::date', 'at::date >= ''2006-10-29''', 'date_trunc(''day'', at)', 'date_trunc(''hour'', at)',
                   'date_trunc(''month'', at + interval ''1 day'')', 'extract(dow FROM at)', 'extract(hour FROM at)',
                   'to_char(at, ''YYYY-MM'')', 'to_timestamp(epoch)::date',
                   'local::timestamptz < ''2006-04-02 07:10 UTC''' || left(now, 0)) wrong
$$;
SELECT zone, wrong_in(zone)
FROM unnest(ARRAY['America/St_Johns', 'America/Sao_Paulo', 'America/Havana', 'Australia/Lord_Howe', 'America/New_York']) zone;

SET timezone = 'America/St_Johns';
SELECT wrong_keys('date_bin(''6 hours'', at, ''2006-06-01'')', 'extract(month FROM local) = 4', 'date_part(''week'', local)',
    'extract(minute FROM local)', 'to_char(local, ''Dy HH12'')', 'to_char(local, ''SS'')',
    '(local + interval ''1 month'') < ''2006-02-28 12:00''', 'floor(extract(epoch FROM at) / 86400)',
    'to_timestamp(epoch / 3600 * 3600)', 'floor(price / 10) * 10', 'round(price, -1)', 'ceil(x / 1000)::text',
    'width_bucket(price, 50, -50, 7)', 'abs(price)::int', 'floor(100 / (price + 0.0001))', 'floor(x * 0)::text');

-- With too little memory for the runs.
SET work_mem = '64kB';
SELECT wrong_keys('at::date', 'date_trunc(''second'', local)', 'round(price, 1)');
RESET work_mem;

SELECT as_planned('SELECT date_trunc(''month'', at), count(*) FROM t WHERE g < 3 GROUP BY 1',
                  'SELECT count(*) FROM t WHERE g = 1 AND at::date BETWEEN ''2006-02-19'' AND ''2006-10-28''',
                  'SELECT count(DISTINCT local::date), max(at::date), sum(round(price)) FROM t');

-- Whatever is computed from a step is computed a few times for each, and only for visible rows.
CREATE SEQUENCE calls;
CREATE FUNCTION not_march(timestamp) RETURNS bool LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM nextval('calls');
    RETURN 1 / (to_char($1, 'MM') IS DISTINCT FROM '03')::int = 1;
END $$;
SELECT by_aggregate('SELECT count(*) FROM t WHERE not_march(date_trunc(''month'', local))');
DELETE FROM t WHERE extract(month FROM local) = 3;
ALTER SEQUENCE calls RESTART;
SELECT count(*) FROM t WHERE not_march(date_trunc('month', local));
SELECT lastval() < 300;

-- One plan, in two zones.
PREPARE days AS SELECT count(*) FROM t WHERE g > 0 AND extract(day FROM at) = 29;
EXPLAIN (COSTS OFF) EXECUTE days;
EXECUTE days;
SET timezone = 'Pacific/Honolulu';
EXECUTE days;
SELECT count(*) FROM t WHERE g + random() * 0 > 0 AND extract(day FROM at) = 29;
