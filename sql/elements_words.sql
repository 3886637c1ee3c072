-- plwah_tsvector_ops: NOT and prefixes are exact, and phrases and weights are rechecked.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/elements.sql

SET client_min_messages = warning;

CREATE TEMP TABLE t AS
SELECT n AS id, n % 4 AS kind,
       (ARRAY[NULL, '', 'cat', 'cat:1 dog:2', 'dog:1 cat:2', 'cat:1A dog:3B', 'catalog:1 car:2', 'cat dog',
              'cat:1 bird:2 dog:3', 'ca:1C', 'bird:1,2 dot:3A']::tsvector[])[n % 11 + 1] AS words,
       (ARRAY['The cats sat', 'A sitting dog', NULL])[n % 3 + 1] AS title
FROM generate_series(1, 300) n;
CREATE INDEX t_index ON t USING plwah
    (kind, words plwah_tsvector_ops, to_tsvector('english', title) plwah_tsvector_ops) INCLUDE (id);
VACUUM ANALYZE t;

CREATE TEMP TABLE conditions AS
SELECT format('words @@ %L', query) AS condition
FROM unnest('{"", cat, fish, cat & dog, cat | bird, !cat, !!cat, !fish, cat & !dog, !cat | !dog,
              !(cat & (dog | bird)), ca:*, cat:*, !do:*, ca:* & !cat, z:*,
              cat <-> dog, cat <2> dog, !(cat <-> dog), cat <-> !dog, !cat <-> dog, !cat <-> !dog,
              (cat | bird) <-> do:*, (cat & !bird) <-> dog, cat:A, !cat:A, ca:*C | bird, dog:B & !bird}'::text[]) query;
INSERT INTO conditions VALUES
    ($$'cat'::tsquery @@ words$$), ($$words @@ (SELECT NULL::tsquery)$$),
    ($$to_tsvector('english', title) @@ websearch_to_tsquery('english', 'cat or dog -sitting')$$),
    ($$to_tsvector('english', title) @@ plainto_tsquery('english', 'the')$$),
    ($$words @@ 'cat <-> dog' OR kind = 1 AND NOT words @@ 'cat:A'$$);
SELECT each_everywhere('t', VARIADIC array_agg(condition)) FROM conditions;

-- A query of many words.
SELECT all_everywhere('t', each_of(
    $$words @@ (SELECT (string_agg('w' || n, '%1$s') || '%1$s cat')::tsquery FROM generate_series(1, 2000) n)$$,
    '|', '&', '& !'));

-- And a deep one.
SELECT all_everywhere('t', ARRAY[format('words @@ %L', repeat('cat & (fish | (', 1500) || 'dog' || repeat('))', 1500))]);

\set table t
\set index t_index
\set judgement '(SELECT all_everywhere(''t'', array_agg(condition)) FROM conditions)'
\i :root/test/element_states.sql
