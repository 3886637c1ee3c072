-- A type whose fixed length is too long for a key: all its values are read in the heap.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
SET test.index_only = on;

-- A bytea that always has 4,100 bytes with its header.
SET client_min_messages = warning;
CREATE TYPE slab;
CREATE FUNCTION slab_in(cstring) RETURNS slab IMMUTABLE STRICT LANGUAGE internal AS 'byteain';
CREATE FUNCTION slab_out(slab) RETURNS cstring IMMUTABLE STRICT LANGUAGE internal AS 'byteaout';
CREATE TYPE slab (input = slab_in, output = slab_out, internallength = 4100, alignment = double);
CREATE FUNCTION slab_cmp(slab, slab) RETURNS int IMMUTABLE STRICT LANGUAGE internal AS 'byteacmp';
SELECT format('CREATE FUNCTION slab_%s(slab, slab) RETURNS bool IMMUTABLE STRICT LANGUAGE internal AS %L',
              name, 'bytea' || name),
       format('CREATE OPERATOR %s (function = slab_%s, leftarg = slab, rightarg = slab)', symbol, name)
FROM unnest('{lt, le, eq, ge, gt}'::text[], '{<, <=, =, >=, >}'::text[]) AS operators (name, symbol) \gexec
CREATE OPERATOR CLASS slab_ops DEFAULT FOR TYPE slab USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 slab_cmp;
CREATE FUNCTION slab_of(n int) RETURNS slab IMMUTABLE STRICT RETURN lpad(n::text, 4096, '0')::slab;

CREATE TEMP TABLE t (id int, g int, s slab);
CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO t SELECT n, n % 7, CASE WHEN n % 50 = 0 THEN slab_of(n % 11) END FROM generate_series(first, last) n
$$;
SELECT add_rows(1, 5000);
CREATE VIEW verdicts AS
SELECT by_aggregate('SELECT g, count(s) FROM t GROUP BY g',
                    'SELECT count(*) FROM t WHERE s < slab_of(4) AND g > 1',
                    'SELECT s, count(*) FROM t WHERE g < 5 GROUP BY s')
UNION ALL
SELECT by_scan('SELECT id, s FROM t WHERE g = 1', 'SELECT id, ctid FROM t WHERE g < 4 AND s = slab_of(3)');

CREATE INDEX t_index ON t USING plwah (g, s, id);
VACUUM ANALYZE t;
SELECT add_rows(5001, 5500);
SELECT segments, pending_rows FROM verified('t_index');
TABLE verdicts;
SELECT summary('t', ARRAY['s = slab_of(3)', 's > slab_of(8)', 's IS NULL', 's IS NOT NULL']);
DELETE FROM t WHERE id % 150 = 0;
VACUUM (INDEX_CLEANUP ON) t;
SELECT plwah_compact('t_index') \gset
SELECT segments, pending_rows FROM verified('t_index');
TABLE verdicts;

DROP INDEX t_index;
CREATE INDEX t_index ON t USING plwah (g, id) INCLUDE (s);
SELECT add_rows(5501, 6000);
SELECT segments, pending_rows FROM verified('t_index');
TABLE verdicts;
SELECT plwah_compact('t_index') \gset
TABLE verdicts;
DROP TABLE t CASCADE;
DROP TYPE slab CASCADE;
