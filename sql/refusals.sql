-- What the index cannot do is refused, and so are bad options.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

CREATE TABLE t (a int, b int, p point, j json);
CREATE UNIQUE INDEX ON t USING plwah (a);
CREATE INDEX ON t USING plwah (a DESC);
CREATE INDEX ON t USING plwah (a NULLS FIRST);
ALTER TABLE t ADD EXCLUDE USING plwah (a WITH =);
CREATE INDEX ON t USING plwah (p);
CREATE INDEX ON t USING plwah (a text_ops);
\set VERBOSITY sqlstate
CREATE INDEX ON t USING plwah (a int4_ops (bins = 1));
\set VERBOSITY default

CREATE INDEX ON t USING plwah (a) WITH (codec = zip);
CREATE INDEX ON t USING plwah (a) WITH (pending_limit = 63);
CREATE INDEX ON t USING plwah (a) WITH (pending_limit = 65537);
CREATE INDEX ON t USING plwah (a) WITH (range_bins = -1);
CREATE INDEX ON t USING plwah (a) WITH (range_bins = 257);
CREATE INDEX ON t USING plwah (a) WITH (range_bins = many);
CREATE INDEX ON t USING plwah (a) WITH (fillfactor = 50);

CREATE INDEX t_index ON t USING plwah (a) WITH (codec = plwah64, pending_limit = 64);
ALTER INDEX t_index SET (codec = zip);
CLUSTER t USING t_index;
SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = 't'::regclass;

-- Arrays and composite types have an operator class even if their parts have no order.
CREATE TYPE corner AS (name text, place point);
CREATE TABLE shapes (corners point[], first corner);
CREATE INDEX ON shapes USING plwah (corners);
\set VERBOSITY sqlstate
CREATE INDEX ON shapes USING plwah (first);
\set VERBOSITY default

-- A type can also lose its order later. Its first key is then refused, not the seal that would have
-- to compare it.
CREATE TYPE label AS (name text);
CREATE TABLE labels (label label);
CREATE INDEX labels_index ON labels USING plwah (label);
ALTER TYPE label ADD ATTRIBUTE place point;
INSERT INTO labels VALUES (ROW('origin', point(0, 0)));
INSERT INTO labels VALUES (NULL);
SELECT plwah_flush('labels_index');
REINDEX INDEX labels_index;
