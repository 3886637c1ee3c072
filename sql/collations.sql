-- Keys are ordered by the index column's collation.
-- Needs ICU.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql

CREATE COLLATION german (provider = icu, locale = 'de');
CREATE COLLATION swedish (provider = icu, locale = 'sv');
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

CREATE TEMP TABLE t (de text COLLATE german, sv text COLLATE swedish, ci text COLLATE caseless);
INSERT INTO t SELECT word, word, word
FROM unnest(ARRAY['', 'a', 'A', 'ä', 'Ä', U&'a\0308', 'b', 'B', 'z', 'Z', NULL]) word;
CREATE INDEX t_index ON t USING plwah (de, sv, ci);

SELECT * FROM compare('t', $$de < 'b'$$, $$sv < 'b'$$, $$de > 'Z'$$, $$sv > 'Z'$$, $$de = 'ä'$$);

-- Under a nondeterministic collation, different strings are equal.
SELECT * FROM compare('t', VARIADIC comparisons('ci', $$'A'$$)
                      || ARRAY[$$ci = 'ä'$$, $$ci IN ('a', 'A', 'Z')$$, $$ci <> ANY ('{a, A}')$$]);

-- A condition in another collation is not the index's to answer.
SELECT * FROM compare('t', $$de < 'b' COLLATE swedish$$, $$ci = 'A' COLLATE "C"$$,
                      $$de = 'A' COLLATE caseless$$, $$sv < 'b' AND de > 'a' COLLATE "C"$$);

-- Unless the index has the column in that collation too.
DROP INDEX t_index;
CREATE INDEX t_index ON t USING plwah (de, de COLLATE "C", de COLLATE caseless, sv, ci);
SELECT * FROM compare('t', $$de < 'b' COLLATE "C"$$, $$de = 'A' COLLATE caseless AND de > 'a'$$);

CREATE TABLE conditions AS
SELECT unnest(comparisons(name, $$'A'$$, $$'ä'$$, $$'c'$$))
FROM unnest('{de, sv, ci, "de COLLATE \"C\""}'::text[]) name;
DELETE FROM conditions WHERE unnest LIKE '%COLLATE%NULL';
\set table t
\set index t_index
\set conditions 'ARRAY(TABLE conditions)'
\i :root/test/states.sql
