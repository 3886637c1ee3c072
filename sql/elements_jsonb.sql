-- plwah_jsonb_ops: every operator, and where it has to recheck.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on
\i :root/test/elements.sql

CREATE TEMP TABLE documents (doc jsonb);
INSERT INTO documents VALUES
    (NULL), ('null'), ('1'), ('"a"'), ('true'), ('{}'), ('[]'), ('[[]]'), ('[{}]'), ('[1, "a", null]'), ('[[1], ["a"]]'),
    ('{"a": 1}'), ('{"a": 1.0}'), ('{"a": "1"}'), ('{"a": 2, "b": 1}'), ('{"a": null}'), ('{"a": {}}'), ('{"a": []}'),
    ('{"a": [1]}'), ('{"a": [1, 2, 2]}'), ('{"a": [[1]]}'), ('{"a": {"b": 1}}'), ('{"a": [{"b": 1}]}'),
    ('{"a": {"b": [1]}}'), ('{"a": [{"b": 1}, {"c": 2}]}'), ('{"a": [{"b": 1, "c": 2}]}'), ('[{"a": 1}]'),
    ('{"b": {"a": 1}}'), ('{"b": "a"}'), ('{"": ""}'), ('{"ab": 1}'), ('{"a": true, "b": false}'), ('{"a": 1e3}'),
    ('{"a": -0.0}'), ('{"a": 0}'), ('{"a": 10}'), ('{"a": [[1, 2], [3]]}'), ('{"a": [[1], [2]]}'),
    (jsonb_build_object(repeat('k', 5000), 1)), (jsonb_build_object(repeat('k', 5000) || 'l', 1)),
    (jsonb_build_object('a', repeat('v', 5000))), (jsonb_build_object('a', repeat('v', 5000) || 'w')),
    ((repeat('{"a": ', 200) || '1' || repeat('}', 200))::jsonb);
CREATE TEMP TABLE t AS
SELECT row_number() OVER ()::int AS id, kind, doc FROM generate_series(0, 3) kind, documents;
CREATE INDEX t_index ON t USING plwah (kind, doc plwah_jsonb_ops) INCLUDE (id);
VACUUM ANALYZE t;

CREATE TEMP TABLE conditions (condition text);
INSERT INTO conditions VALUES
    ($$doc @> '{"a": 1}'$$), ($$doc @> '{"a": 1000}'$$), ($$doc @> '{"a": 0}'$$), ($$doc @> '{"a": {"b": 1}}'$$),
    ($$doc @> '{"a": 2, "b": 1}'$$), ($$doc @> '{"a": null}'$$), ($$doc @> '{"a": [1, 2]}'$$),
    ($$doc @> '{"a": [{"b": 1, "c": 2}]}'$$), ($$doc @> '{"a": {}}'$$), ($$doc @> '{}'$$), ($$doc @> '"a"'$$),
    ($$'{"a": 1}' <@ doc$$),
    ($$doc ? 'a'$$), ($$doc ? ''$$), ($$doc ? repeat('k', 5000)$$), ($$doc ?| '{a, b}'$$), ($$doc ?& '{a, b}'$$),
    ($$doc ?| '{}'$$), ($$doc ?& '{}'$$), ($$doc ?| '{b, NULL}'$$), ($$doc ?& '{b, NULL}'$$),
    ($$doc @? '$.a'$$), ($$doc @? '$.a ? (@ == 1)'$$), ($$doc @? 'strict $.a.b ? (@ == 1)'$$),
    ($$doc @? '$.a[*] ? (@.b == 1 && @.c == 2)'$$), ($$doc @? '$.** ? (@ == 1)'$$), ($$doc @? '$.a ? (@ > 1)'$$),
    ($$doc @@ '$.a == 1'$$), ($$doc @@ '$.a == 1 || $.b == "a"'$$), ($$doc @@ '!($.a == 1)'$$),
    ($$doc @@ '$.a != 1'$$), ($$doc @@ 'exists ($.a.b)'$$), ($$doc @@ '$.a.size() == 1'$$), ($$doc @@ '$.a'$$),
    ($$doc @@ '$ == 1'$$), ($$doc @@ '$.a == null'$$), ($$doc @@ '($.a == 1) is unknown'$$),
    ($$doc @> ANY (ARRAY['{"a": 1}', '[1]', NULL]::jsonb[])$$),
    ($$doc ? 'a' AND NOT doc @> '{"a": 1}' AND kind = 2$$), ($$doc @@ '$.a == 2' OR kind = 2$$);
SELECT each_everywhere('t', VARIADIC array_agg(condition)) FROM conditions;

-- An operator that can fail sees only the rows that have passed the filters before it.
CREATE TEMP TABLE times AS
SELECT n AS id, n % 50 AS kind, n % 3 = 0 AS zoned,
       jsonb_build_object('d', CASE WHEN n % 3 = 0 THEN '2019-01-01 10:00:00+02' ELSE '2019-01-01' END) AS doc
FROM generate_series(1, 1000) n;
ALTER TABLE times ALTER doc SET STATISTICS 0; -- or the planner would try the operator itself
CREATE INDEX ON times USING plwah (kind, doc plwah_jsonb_ops) INCLUDE (zoned);
VACUUM ANALYZE times;
\set early '(doc @@ ''$.d.datetime() < "2020-01-01".datetime()'')'
SET enable_seqscan = off;
SELECT verdict
FROM unnest(each_of('SELECT count(*) FROM times WHERE %s AND kind < 2',
                    'NOT zoned AND ' || :'early', 'NOT zoned AND NOT ' || :'early',
                    '(NOT zoned AND ' || :'early' || ' OR kind = 1 AND NOT zoned)', :'early')) query,
     judge_nodes(query);
RESET enable_seqscan;

-- A path may be deeper than the index follows it.
SELECT all_everywhere('t', ARRAY[format('doc @@ %L', repeat('$.b == 1 && (', 500) || '$.a == 2' || repeat(')', 500))]);

-- Whether each document contains each other.
SELECT all_everywhere('t', array_agg(format('doc @> %L', doc))) FROM documents WHERE doc IS NOT NULL;

\set table t
\set index t_index
\set judgement '(SELECT all_everywhere(''t'', array_agg(condition)) FROM conditions)'
\i :root/test/element_states.sql
