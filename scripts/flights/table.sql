-- The columns of nycflights13's flights.csv. Times of day are HHMM, delays and air time minutes,
-- distances miles. A cancelled flight has no departure time and no delays.
CREATE TABLE flights (
    year           int NOT NULL,
    month          int NOT NULL,
    day            int NOT NULL,
    dep_time       int,
    sched_dep_time int NOT NULL,
    dep_delay      int,
    arr_time       int,
    sched_arr_time int NOT NULL,
    arr_delay      int,
    carrier        text NOT NULL,
    flight         int NOT NULL,
    tailnum        text,
    origin         text NOT NULL,
    dest           text NOT NULL,
    air_time       int,
    distance       int NOT NULL,
    hour           int NOT NULL,
    minute         int NOT NULL,
    time_hour      timestamptz NOT NULL
);

CREATE TABLE airlines (
    carrier text PRIMARY KEY,
    name    text NOT NULL
);

-- The altitude is in feet, and tz in hours from UTC.
CREATE TABLE airports (
    faa   text PRIMARY KEY,
    name  text NOT NULL,
    lat   float8,
    lon   float8,
    alt   int,
    tz    int,
    dst   text,
    tzone text
);
