-- Conditions with CASE and COALESCE, and parameters in generic plans.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TYPE state AS ENUM ('new', 'open', 'done');
CREATE TABLE t (id int, a int2, b int, lang varchar(8), flag bool, state state, note text)
    WITH (autovacuum_enabled = off);
INSERT INTO t SELECT n, nullif(n % 5, 4), nullif(n % 97, 0), nullif('l' || n % 23, 'l0'), nullif(n % 3, 2) = 1,
                     (enum_range(NULL::state))[1 + n % 7 % 3], repeat('n', 80)
FROM generate_series(1, 10000) n;
CREATE INDEX ON t USING plwah (a, b, lang, flag, state);
VACUUM ANALYZE t;

-- The keys answer each of these, and its negation.
SELECT line FROM unnest(ARRAY['%s', 'NOT (%s)', '(%s) IS NOT TRUE']) form,
    by_scan(VARIADIC each_of('SELECT id FROM t WHERE ' || form,
    'CASE WHEN a = 1 THEN b < 9 WHEN flag THEN lang = ''l1'' END', 'CASE a WHEN 1 THEN flag ELSE b > 50 END',
    'coalesce(flag, a = 1, b < 30)', 'coalesce(b = (SELECT NULL::int), a < 2)', 'coalesce(b, 7) = 7',
    'coalesce(lang, ''none'') IN (''none'', ''l2'')', 'a = coalesce((SELECT NULL::int), a)',
    'lang = coalesce(nullif(current_user, current_user)::varchar COLLATE "default", lang)',
    'b >= CASE WHEN now() < ''2000-01-01'' THEN 5 WHEN a = 1 THEN b END', 'b < b OR a = 1')) line
WHERE line NOT LIKE 'PlwahScan (%';

-- The planner's own choice for each statement's generic plan, with each list of arguments.
CREATE FUNCTION generically(types text, condition text, VARIADIC calls text[]) RETURNS SETOF text LANGUAGE plpgsql
    SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    arguments text;
    actual bigint;
    expected bigint;
BEGIN
    EXECUTE format('PREPARE counted(%s) AS SELECT count(*) FROM t WHERE %s', types, condition);
    EXECUTE format('PREPARE sampled(%s) AS SELECT count(*) FROM t TABLESAMPLE SYSTEM (100) WHERE %s', types, condition);
    FOREACH arguments IN ARRAY calls LOOP
        EXECUTE format('EXECUTE counted(%s)', arguments) INTO actual;
        EXECUTE format('EXECUTE sampled(%s)', arguments) INTO expected;
        RETURN QUERY SELECT concat_ws(' ', node->>'Custom Plan Provider', node->>'Row Filter', actual,
                                      CASE WHEN actual <> expected THEN 'WRONG' END, '(' || arguments || ')')
                     FROM plan_nodes(format('EXECUTE counted(%s)', arguments)) node;
    END LOOP;
    DEALLOCATE counted;
    DEALLOCATE sampled;
END $$;
SELECT generically('text, int', 'CASE WHEN $1 <> '''' THEN lang = $1 ELSE true END AND a = coalesce($2, a)',
                   '''l1'', NULL', ''''', 2', 'NULL, NULL', '''l1'', 100000');
SELECT generically('text, text', 'state = CAST($1 AS state) OR state = CAST($2 AS state)',
                   '''new'', ''done''', 'NULL, ''open''');
SELECT generically('int[], bool', '($1 IS NULL OR b = ANY ($1)) AND coalesce(flag = $2, true)',
                   'NULL, NULL', '''{1,2}'', true');

-- An arm that no row takes is not computed, when the query is run or planned.
SELECT generically('text', 'CASE WHEN $1 ~ ''^\d+$'' THEN b = $1::int ELSE lang = $1 END', '''12''', '''l3''');
SET test.filter = 'none';
SELECT as_planned(VARIADIC each_of('SELECT count(*) FROM t WHERE %s',
    'CASE WHEN current_setting(''test.filter'') <> ''none'' THEN b = current_setting(''test.filter'')::int ELSE a = 1 END',
    'CASE WHEN a > 9 THEN b = current_setting(''test.filter'')::int ELSE flag END',
    'CASE WHEN a > 2 THEN b = current_setting(''test.filter'')::int ELSE flag END'));

-- Conditions that would double at each level are tested on the rows.
WITH RECURSIVE nested (depth, clause) AS (
    SELECT 0, 'flag' UNION ALL
    SELECT depth + 1, format('CASE WHEN %s THEN a = %s ELSE b > 9 END', clause, depth % 4) FROM nested WHERE depth < 40)
SELECT split_part(as_planned('SELECT count(*) FROM t WHERE ' || clause), ':', 1) FROM nested WHERE depth = 40;
