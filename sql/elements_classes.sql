-- Classes made from other extensions' GIN functions.
-- Needs extensions: hstore intarray pg_trgm
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/elements.sql

CREATE EXTENSION pg_trgm;
CREATE EXTENSION hstore;
CREATE EXTENSION intarray;

CREATE OPERATOR CLASS trigram_ops FOR TYPE text USING plwah AS
    OPERATOR 1 % (text, text), OPERATOR 3 ~~ (text, text), OPERATOR 4 ~~* (text, text), OPERATOR 5 ~ (text, text),
    FUNCTION 2 gin_extract_value_trgm, FUNCTION 3 gin_extract_query_trgm,
    FUNCTION 6 gin_trgm_triconsistent, STORAGE int4;

-- These two have no ternary function.
CREATE OPERATOR CLASS pair_ops FOR TYPE hstore USING plwah AS
    OPERATOR 7 @>, OPERATOR 9 ? (hstore, text), OPERATOR 10 ?| (hstore, text[]), OPERATOR 11 ?& (hstore, text[]),
    FUNCTION 1 bttextcmp, FUNCTION 2 gin_extract_hstore, FUNCTION 3 gin_extract_hstore_query,
    FUNCTION 4 gin_consistent_hstore, STORAGE text;
CREATE OPERATOR CLASS integer_ops FOR TYPE int[] USING plwah AS
    OPERATOR 3 &&, OPERATOR 7 @>, OPERATOR 8 <@, OPERATOR 20 @@ (int[], query_int),
    FUNCTION 2 ginarrayextract(anyarray, internal, internal), FUNCTION 3 ginint4_queryextract,
    FUNCTION 4 ginint4_consistent, STORAGE int4;

SELECT opcname, amvalidate(c.oid) FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod
WHERE amname = 'plwah' AND opckeytype <> 0 ORDER BY 1;

CREATE TEMP TABLE t AS
SELECT n AS id, (ARRAY['A word', 'SWORDfish', 'wordy words', 'rod', '', NULL, 'wor ord'])[n % 7 + 1] AS title,
       (ARRAY['a => 1', 'a => 2, b => 1', 'b => NULL', '', NULL]::hstore[])[n % 5 + 1] AS pairs,
       CASE n % 11 WHEN 0 THEN NULL WHEN 1 THEN '{}' ELSE ARRAY[n % 3, n % 4, n % 9] END AS numbers
FROM generate_series(1, 400) n;
CREATE INDEX t_index ON t USING plwah (title trigram_ops, pairs pair_ops, numbers integer_ops) INCLUDE (id);
VACUUM ANALYZE t;

CREATE TEMP TABLE conditions (condition text);
INSERT INTO conditions VALUES
    ($$title ILIKE '%word%'$$), ($$title LIKE '%o%'$$), ($$title ~ 'w(ord|ise)'$$), ($$title % 'words'$$),
    ($$pairs ? 'a'$$), ($$pairs @> 'a => 1'$$), ($$pairs ?| '{a, b}'$$), ($$pairs ?& '{}'$$),
    ($$numbers && '{1, 5}'$$), ($$numbers @> '{1, 2}'$$), ($$numbers <@ '{0, 1, 2}'$$),
    ($$numbers @@ '1 & (2 | !3)'$$), ($$numbers @@ '!1'$$), ($$numbers @@ '1 & 2 | 3 & 4 | 0 & !8'$$),
    ($$numbers && '{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}'$$);
SELECT each_everywhere('t', VARIADIC array_agg(condition)) FROM conditions;

-- A value that the class rejects fails only where a row reaches it.
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT count(*) FROM t WHERE id < 0 AND numbers @> '{1, NULL}';
SELECT count(*) FROM t WHERE numbers @> '{1, NULL}';
RESET enable_seqscan;
RESET enable_bitmapscan;

\set table t
\set index t_index
\set judgement '(SELECT all_everywhere(''t'', array_agg(condition)) FROM conditions)'
\i :root/test/element_states.sql

-- Classes that lack a function, or have one with the wrong arguments.
CREATE OPERATOR CLASS lacking_ops FOR TYPE text USING plwah AS
    OPERATOR 3 ~~ (text, text), FUNCTION 3 gin_extract_query_trgm, STORAGE int4;
SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'lacking_ops';
CREATE INDEX ON t USING plwah (title lacking_ops);
CREATE OPERATOR CLASS wrong_ops FOR TYPE text USING plwah AS
    OPERATOR 3 ~~ (text, text), FUNCTION 2 texteq, FUNCTION 3 gin_extract_query_trgm,
    FUNCTION 6 gin_trgm_triconsistent, STORAGE int4;
SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'wrong_ops';

-- Elements need an order.
CREATE TEMP TABLE shapes (points point[]);
CREATE INDEX ON shapes USING plwah (points plwah_array_ops);

SET client_min_messages = warning;
DROP EXTENSION pg_trgm, hstore, intarray CASCADE;
