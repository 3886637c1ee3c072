-- A type with a default B-tree class gets a plwah class when an index first needs one.
-- Needs extensions: citext hstore isn ltree
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE EXTENSION citext;
CREATE EXTENSION hstore;
CREATE EXTENSION isn;
CREATE EXTENSION ltree;
CREATE VIEW derived AS
SELECT opcname, opcintype::regtype, opcnamespace::regnamespace, opcowner = 10 AS is_superusers
FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod
WHERE amname = 'plwah' AND NOT EXISTS (
    SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
ORDER BY 1;
CREATE FUNCTION by_every_plan(source regclass, key text, value text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT summary(source, comparisons(key, value) || format('%s IN (%s, NULL)', key, value))
    UNION ALL
    SELECT by_scan(format('SELECT * FROM %s WHERE %s = %s OR %2$s > %3$s', source, key, value))
    UNION ALL
    SELECT by_aggregate(format('SELECT count(*) FROM %s WHERE %s <> %s', source, key, value),
                        format('SELECT count(*) FROM %s GROUP BY %s', source, key))
$$;

CREATE DOMAIN path_name AS ltree;
CREATE TEMP TABLE t AS
SELECT ('{ash, Ash, ASH, elm, ELM, Oak, "", NULL}'::citext[])[n % 8 + 1] AS tree,
       ('a.' || n % 12)::path_name AS path, hstore('k', (n % 3)::text) AS tags,
       ('{0-393-04002-X, 0-306-40615-2}'::isbn[])[n % 2 + 1] AS book, n % 4 AS n
FROM generate_series(1, 12000) n;
VACUUM ANALYZE t;

-- Without the trigger, as before the extension is updated, citext falls back on the class of text.
ALTER EVENT TRIGGER plwah_derive_classes DISABLE;
CREATE INDEX as_text ON t USING plwah (tree);
CREATE INDEX ON t USING plwah (path);
ALTER EVENT TRIGGER plwah_derive_classes ENABLE ALWAYS;
REINDEX INDEX as_text;

-- Nothing is derived for other indexes, for an INCLUDE column, or by a command that fails.
CREATE INDEX ordinary ON t (tree);
CREATE INDEX included ON t USING plwah (n) INCLUDE (tree);
DROP INDEX ordinary, included;
CREATE INDEX ON t USING plwah (tree, missing);
CREATE INDEX ON t USING plwah (tree, (point(n, n)));
CREATE INDEX ON missing USING plwah (tree);
TABLE derived;
SELECT plwah_propose_index($$SELECT count(*) FROM t WHERE path = 'a.1' GROUP BY tree$$);

CREATE INDEX t_index ON t USING plwah (tree, path, (tags || 'z=>1'), book, plwah_range(0, n));
TABLE derived;
SELECT bool_and(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod
WHERE amname = 'plwah' AND opcname <> 'isbn_ops';
SELECT by_every_plan('t', 'tree', $$'Elm'$$);
SELECT by_every_plan('t', 'path', $$'a.10'$$);
SELECT * FROM compare('t', $$tags || 'z=>1' = 'k=>1, z=>1'$$, $$(tags || 'z=>1') #># 'k=>0, z=>1'$$);
SELECT by_every_plan('t', 'book', $$'978-0-306-40615-7'::ean13$$);
SELECT by_every_plan('t', 'plwah_range(0, n)', 'plwah_range(0, 2)');
SELECT as_planned($$SELECT count(*) FROM t WHERE tree = 'aSH'$$);
SELECT as_planned('SELECT path FROM t ORDER BY path DESC LIMIT 3');

-- The older index keeps the order that it was written in, and a dump now names its class.
DROP INDEX t_index;
INSERT INTO t (tree) VALUES ('aSh'), ('Birch');
SELECT plwah_flush('as_text');
SELECT FROM plwah_compact('as_text');
SELECT pg_get_indexdef('as_text'::regclass), verified('as_text');
SELECT * FROM compare('t', $$tree = 'ash'$$, $$tree::text = 'ash'$$, $$tree::text < 'a'$$);
SELECT by_aggregate('SELECT count(*) FROM t GROUP BY tree',
                    'SELECT count(DISTINCT tree), lower(max(tree)) FROM t');

-- A derived class goes with the original, without CASCADE.
DROP TABLE t;
DROP DOMAIN path_name;
DROP EXTENSION citext, hstore, isn, ltree;
TABLE derived;
DROP OPERATOR FAMILY plwah_bitmap_ops USING plwah;

-- A change of type derives one too, here for a partition's index and under a name that is free.
CREATE EXTENSION citext;
CREATE OPERATOR FAMILY citext_ops USING plwah;
CREATE TABLE parted (n int, tree text, other text) PARTITION BY RANGE (n);
CREATE TABLE part PARTITION OF parted DEFAULT;
INSERT INTO parted VALUES (1, 'ash'), (2, 'ASH'), (3, 'Elm');
CREATE INDEX ON part USING plwah (tree);
ALTER TABLE parted ALTER other TYPE citext;
TABLE derived;
ALTER TABLE parted ALTER tree TYPE citext;
TABLE derived;
SELECT * FROM compare('part', $$tree = 'Ash'$$);
DROP TABLE parted;
DROP EXTENSION citext;

-- pg_dump would leave out a class in pg_catalog.
CREATE EXTENSION citext SCHEMA pg_catalog;
CREATE TABLE t (tree citext);
CREATE INDEX CONCURRENTLY ON t USING plwah (tree);
TABLE derived;
DROP TABLE t;
DROP EXTENSION citext;

SELECT plwah_derive_classes();
