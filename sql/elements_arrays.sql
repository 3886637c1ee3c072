-- plwah_array_ops: every operator, with NULL, empty and repeated elements on either side.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/elements.sql

CREATE TEMP TABLE t (id int, kind int, tags int[], names varchar[]);
INSERT INTO t
SELECT n, n % 4, tags, tags::varchar[]
FROM generate_series(1, 600) n,
     LATERAL (SELECT CASE n % 13
         WHEN 0 THEN NULL WHEN 1 THEN '{}' WHEN 2 THEN '{NULL}' WHEN 3 THEN ARRAY[n % 5, NULL, NULL]
         WHEN 4 THEN ARRAY[n % 5, n % 5, n % 3, n % 5] WHEN 5 THEN ARRAY[[n % 2, 1], [2, n % 7]]
         WHEN 6 THEN '[5:6]={1,2}' WHEN 7 THEN ARRAY[n % 3]
         ELSE ARRAY[n % 3, n % 7, n % 50] END) _ (tags);
CREATE INDEX t_index ON t USING plwah (kind, tags plwah_array_ops, names plwah_array_ops) INCLUDE (id);
VACUUM ANALYZE t;

CREATE TEMP TABLE conditions AS
SELECT format('tags %s %s', operator, operand) AS condition
FROM unnest('{@>, &&, <@, =}'::text[]) operator,
     unnest($${"'{}'", "'{1}'", "'{1,2}'", "'{2,1,1}'", "'{NULL}'", "'{1,NULL}'", "'{0,1,2,99}'"}$$::text[]) operand;
INSERT INTO conditions VALUES
    ($$'{1,2}' <@ tags$$), ($$'{0,1,2}' @> tags$$), ($$tags && (SELECT NULL::int[])$$),
    ('2 = ANY (tags)'), ('2::bigint = ANY (tags)'), ('40 < ANY (tags)'), ('2 <> ALL (tags)'),
    ('3 >= ALL (tags)'), ('(SELECT NULL::int) = ANY (tags)'), ('tags IS NULL'),
    ($$names @> '{1,2}'$$), ($$'40' = ANY (names)$$),
    ($$tags @> '{1}' AND tags @> '{2}'$$), ($$tags @> '{1}' AND NOT tags && '{2,3}' AND kind = 1$$),
    ($$tags @> '{4}' OR kind = 2 OR names <@ '{0,1}'$$), ($$tags = '{1,2}' OR NOT tags = '{2}' AND kind > 1$$);
SELECT each_everywhere('t', VARIADIC array_agg(condition)) FROM conditions;

-- Long lists.
SELECT all_everywhere('t', each_of('tags %s ARRAY(SELECT generate_series(1, 20000))', '@>', '&&', '<@', '='));

-- The same column may be there whole as well, which alone answers an order of arrays.
CREATE TEMP TABLE twice AS SELECT id, tags FROM t;
CREATE INDEX ON twice USING plwah (tags plwah_array_ops, tags, id);
VACUUM ANALYZE twice;
SELECT each_everywhere('twice', $$tags @> '{1}'$$, $$tags < '{1,2}'$$, $$tags @> '{1}' AND tags < '{1,2}'$$);
SELECT by_aggregate($$SELECT tags, count(*) FROM twice WHERE tags && '{2}' GROUP BY 1$$);

\set table t
\set index t_index
\set judgement '(SELECT all_everywhere(''t'', array_agg(condition)) FROM conditions)'
\i :root/test/element_states.sql
