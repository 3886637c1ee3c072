-- A POSIX-style time zone may move its clocks by days, lie days from UTC, or change twice in a day.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE t AS
SELECT at, at AT TIME ZONE 'UTC' AS local, (at AT TIME ZONE 'UTC')::date AS day
FROM unnest('{2024-02-22 UTC, 2024-09-26 UTC}'::timestamptz[]) start, generate_series(0, 1499) n,
     LATERAL (SELECT start + n * interval '20 min') s (at);
CREATE INDEX ON t USING plwah (at, local, day);
VACUUM ANALYZE t;

CREATE FUNCTION wrong_among(VARIADIC queries text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT line FROM by_aggregate(VARIADIC queries) line WHERE line NOT LIKE 'PlwahAggregate%'
$$;
CREATE FUNCTION wrong_in(zone text) RETURNS SETOF text LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
    -- A count for each day near a change.
    by_day text := 'SELECT d, (SELECT count(*) FROM t WHERE %s) FROM unnest(ARRAY(
        SELECT DISTINCT local::date + interval ''13 hours'' FROM t WHERE random() < 2)) d';
BEGIN
    RETURN QUERY SELECT replace(line, E'\n', '') FROM by_aggregate(VARIADIC each_of(by_day,
        format('at AT TIME ZONE %L >= d', zone), format('local AT TIME ZONE %L <= d', zone),
        format('date_trunc(''week'', at, %L) >= d', zone))) line WHERE line NOT LIKE 'PlwahAggregate%';
    RETURN QUERY SELECT wrong_among(
        format('SELECT (at AT TIME ZONE %L)::date, count(*) FROM t GROUP BY 1', zone),
        format('SELECT date_trunc(''day'', at, %L), count(*) FROM t GROUP BY 1', zone));
    PERFORM set_config('timezone', zone, true);
    RETURN QUERY SELECT wrong_among(VARIADIC each_of(by_day, 'at::date >= d', 'at::timestamp <= d',
        'local < d::timestamptz', 'local = d::timestamptz', 'day >= d::timestamptz'));
    RETURN QUERY SELECT wrong_among('SELECT at::date, count(*) FROM t GROUP BY 1');
END $$;
SELECT zone, (SELECT count(*) FROM wrong_in(zone)) AS wrong
FROM unnest(ARRAY['A0B-100,M3.1.0,M10.1.0', 'A-100B,M3.1.0,M10.1.0', 'A0B-100', 'A0B-9,J63/8,J63/22',
                  'CET-1CEST,M3.1.0,M10.1.0/3']) zone;

-- The zone may be set after the plan was made.
SET timezone = 'UTC';
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET plwah.enable_aggregate = off;
PREPARE late AS SELECT count(*) FROM t WHERE at::timestamp >= '2024-10-04';
SELECT nodes_of('EXECUTE late');
SET timezone = 'A0B-100,M3.1.0,M10.1.0';
SELECT lines_of('EXECUTE late') = sequentially('lines_of', $$SELECT count(*) FROM t WHERE at::timestamp >= '2024-10-04'$$, NULL::text[]);
