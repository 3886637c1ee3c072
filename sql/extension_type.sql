-- A class made by hand is used as it is.
-- Needs extensions: citext
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

CREATE EXTENSION citext;
CREATE OPERATOR CLASS citext_ops DEFAULT FOR TYPE citext USING plwah AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
    FUNCTION 1 citext_cmp(citext, citext);

SELECT amvalidate(c.oid) FROM pg_opclass c JOIN pg_am am ON am.oid = c.opcmethod
WHERE amname = 'plwah' AND opcname = 'citext_ops';

CREATE TEMP TABLE t AS
SELECT unnest('{ash, Ash, ASH, elm, ELM, Oak, "", NULL}'::citext[]) AS tree;
CREATE INDEX t_index ON t USING plwah (tree);
SELECT * FROM compare('t', VARIADIC comparisons('tree', $$'Elm'$$)
                                    || $$tree IN ('aSh', 'oak')$$::text);

\set table t
\set index t_index
\set conditions 'comparisons(''tree'', $$''aSH''$$, $$''Elm''$$, $$''f''$$)'
\i :root/test/states.sql
