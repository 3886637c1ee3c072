-- Made-up flights, as many as the real ones and in date order, the same on every run.
SET seed = 0.2013;

WITH drawn AS MATERIALIZED (
    SELECT date '2013-01-01' + (n * 365 / 336776) AS date,
           time '05:00' + floor(random() * 18 * 60) * interval '1 minute' AS scheduled,
           CASE WHEN random() > 0.025 THEN floor(random() ^ 8 * 200 + random() * 12 - 10)::int END
               AS delay,
           floor(random() * 50 - 30)::int AS delay_in_air,
           floor(random() ^ 2 * 100)::int AS route,
           floor(random() ^ 2 * 8)::int AS airline,
           floor(random() * 3)::int AS airport,
           floor(random() * 4000)::int AS plane
    FROM generate_series(0, 336775) n
)
INSERT INTO flights
SELECT 2013,
       extract(month FROM date),
       extract(day FROM date),
       to_char(scheduled + delay * interval '1 minute', 'HH24MI')::int,
       to_char(scheduled, 'HH24MI')::int,
       delay,
       to_char(arrival + (delay + delay_in_air) * interval '1 minute', 'HH24MI')::int,
       to_char(arrival, 'HH24MI')::int,
       delay + delay_in_air,
       (ARRAY['UA', 'B6', 'EV', 'DL', 'AA', 'MQ', 'US', 'WN'])[airline + 1],
       airline * 100 + route + 1,
       'N' || plane,
       (ARRAY['EWR', 'JFK', 'LGA'])[airport + 1],
       'X' || to_char(route, 'FM00'),
       CASE WHEN delay IS NOT NULL THEN minutes + delay_in_air END,
       miles,
       extract(hour FROM scheduled),
       extract(minute FROM scheduled),
       date_trunc('hour', date + scheduled) AT TIME ZONE 'America/New_York'
FROM drawn,
     LATERAL (SELECT 200 + route * 25) AS a(miles),
     LATERAL (SELECT 30 + miles / 8) AS b(minutes),
     LATERAL (SELECT scheduled + minutes * interval '1 minute') AS c(arrival);

INSERT INTO airlines SELECT DISTINCT carrier, 'Airline ' || carrier FROM flights;
INSERT INTO airports (faa, name, tz)
SELECT dest, 'Airport ' || dest, -5 - min(distance) / 750 FROM flights GROUP BY dest;
