\echo Use "CREATE EXTENSION plwah" to load this file. \quit

-- The extension is trusted, so this runs as a superuser in a schema that another user may control.
-- Keep to plain DDL with exact argument types.

--
-- The access method
--

CREATE FUNCTION plwah_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE ACCESS METHOD plwah TYPE INDEX HANDLER plwah_handler;
COMMENT ON ACCESS METHOD plwah IS 'bitmap index access method with PLWAH compression';

--
-- Operator classes for whole values
--

-- Each built-in default B-tree operator class gets a twin of the same name, in a family with the
-- same comparisons. The negator of each equality operator is added as strategy 6.
DO $derive$
DECLARE
    target pg_catalog.text := pg_catalog.current_schema();
    outer_path pg_catalog.text := pg_catalog.current_setting('search_path');
    command pg_catalog.text;
BEGIN
    -- Nothing in the target schema may stand in for a built-in function or operator.
    PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);

    FOR command IN
        WITH class AS (
            SELECT c.opcname, c.opcintype, c.opcfamily, format('%I.%I', target, f.opfname) AS family
            FROM pg_opclass c
            JOIN pg_opfamily f ON f.oid = c.opcfamily
            JOIN pg_am am ON am.oid = c.opcmethod
            WHERE am.amname = 'btree' AND c.opcdefault AND c.oid < 16384  -- not a user's object
        ), member (family, left_type, right_type, definition) AS (
            SELECT amopfamily, amoplefttype, amoprighttype,
                   format('OPERATOR %s %s', amopstrategy, amopopr::regoperator)
            FROM pg_amop
            WHERE oid < 16384
            UNION ALL
            SELECT amopfamily, amoplefttype, amoprighttype,
                   format('OPERATOR 6 %s', o.oprnegate::regoperator)
            FROM pg_amop a JOIN pg_operator o ON o.oid = a.amopopr
            WHERE a.oid < 16384 AND amopstrategy = 3
            UNION ALL
            SELECT amprocfamily, amproclefttype, amprocrighttype,
                   format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype,
                          amprocrighttype::regtype, amproc::regprocedure)
            FROM pg_amproc
            WHERE oid < 16384 AND amprocnum IN (1, 2)
        ), step (position, command) AS (
            SELECT DISTINCT 1, format('CREATE OPERATOR FAMILY %s USING plwah', family)
            FROM class
            UNION ALL
            SELECT 2, format('CREATE OPERATOR CLASS %I.%I DEFAULT FOR TYPE %s USING plwah '
                             'FAMILY %s AS %s', target, c.opcname, c.opcintype::regtype, c.family,
                             string_agg(m.definition, ', ' ORDER BY m.definition))
            FROM class c
            JOIN member m ON m.family = c.opcfamily
                         AND m.left_type = c.opcintype AND m.right_type = c.opcintype
            GROUP BY c.opcname, c.opcintype, c.family
            UNION ALL
            SELECT 3, format('ALTER OPERATOR FAMILY %s USING plwah ADD %s', c.family,
                             string_agg(m.definition, ', ' ORDER BY m.definition))
            FROM class c
            JOIN member m ON m.family = c.opcfamily
                         AND m.left_type = c.opcintype AND m.right_type <> c.opcintype
            GROUP BY c.family
        )
        SELECT step.command FROM step ORDER BY position, step.command
    LOOP
        EXECUTE command;
    END LOOP;

    PERFORM set_config('search_path', outer_path, true);
END
$derive$;

-- Other types get their class when an index first needs one.
CREATE FUNCTION plwah_derive_classes() RETURNS event_trigger
    AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION plwah_derive_classes() IS 'the function of event trigger plwah_derive_classes';

CREATE EVENT TRIGGER plwah_derive_classes ON ddl_command_start
    WHEN TAG IN ('CREATE INDEX', 'ALTER TABLE') EXECUTE FUNCTION plwah_derive_classes();
ALTER EVENT TRIGGER plwah_derive_classes ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER plwah_derive_classes IS
    'gives a type with a default B-tree class a plwah class when an index needs one';

-- A restore needs the library before it comes to a derived operator class, also in a database that
-- has the extension already.
CREATE EVENT TRIGGER plwah_restore_classes ON ddl_command_start
    WHEN TAG IN ('CREATE EXTENSION', 'CREATE OPERATOR FAMILY')
    EXECUTE FUNCTION plwah_derive_classes();
ALTER EVENT TRIGGER plwah_restore_classes ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER plwah_restore_classes IS
    'loads the library, which restores derived operator classes from a dump';

--
-- Operator classes for the elements of a value. Their functions have GIN's numbers.
--

CREATE OPERATOR CLASS plwah_array_ops FOR TYPE pg_catalog.anyarray USING plwah AS
    OPERATOR 1 pg_catalog.&&, OPERATOR 2 pg_catalog.@>, OPERATOR 3 pg_catalog.<@, OPERATOR 4 pg_catalog.=,
    FUNCTION 2 pg_catalog.ginarrayextract(anyarray, internal, internal),
    FUNCTION 3 pg_catalog.ginqueryarrayextract,
    FUNCTION 6 pg_catalog.ginarraytriconsistent,
    STORAGE pg_catalog.anyelement;
COMMENT ON OPERATOR CLASS plwah_array_ops USING plwah IS 'the elements of an array';

CREATE OPERATOR CLASS plwah_tsvector_ops FOR TYPE pg_catalog.tsvector USING plwah AS
    OPERATOR 1 pg_catalog.@@ (tsvector, tsquery),
    FUNCTION 1 pg_catalog.gin_cmp_tslexeme,
    FUNCTION 2 pg_catalog.gin_extract_tsvector(tsvector, internal, internal),
    FUNCTION 3 pg_catalog.gin_extract_tsquery(
        tsvector, internal, int2, internal, internal, internal, internal),
    FUNCTION 5 pg_catalog.gin_cmp_prefix,
    FUNCTION 6 pg_catalog.gin_tsquery_triconsistent,
    STORAGE pg_catalog.text;
COMMENT ON OPERATOR CLASS plwah_tsvector_ops USING plwah IS 'the words of a tsvector';

CREATE FUNCTION plwah_jsonb_extract_value(jsonb, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_jsonb_extract_query(jsonb, internal, int2, internal, internal, internal, internal)
    RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_jsonb_compare_prefix(bytea, bytea, int2, internal) RETURNS int4
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_jsonb_consistent(internal, int2, jsonb, int4, internal, internal, internal)
    RETURNS "char"
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR CLASS plwah_jsonb_ops FOR TYPE pg_catalog.jsonb USING plwah AS
    OPERATOR 7 pg_catalog.@>,
    OPERATOR 9 pg_catalog.? (jsonb, text),
    OPERATOR 10 pg_catalog.?| (jsonb, text[]),
    OPERATOR 11 pg_catalog.?& (jsonb, text[]),
    OPERATOR 15 pg_catalog.@? (jsonb, jsonpath),
    OPERATOR 16 pg_catalog.@@ (jsonb, jsonpath),
    FUNCTION 2 plwah_jsonb_extract_value(jsonb, internal, internal),
    FUNCTION 3 plwah_jsonb_extract_query(jsonb, internal, int2, internal, internal, internal, internal),
    FUNCTION 5 plwah_jsonb_compare_prefix(bytea, bytea, int2, internal),
    FUNCTION 6 plwah_jsonb_consistent(internal, int2, jsonb, int4, internal, internal, internal),
    STORAGE pg_catalog.bytea;
COMMENT ON OPERATOR CLASS plwah_jsonb_ops USING plwah IS 'the scalars and top-level keys of a document';

--
-- Operating an index. The functions check privileges themselves.
--

CREATE FUNCTION plwah_stats(
    index regclass,
    OUT format_version integer,
    OUT segments bigint,
    OUT rows bigint,
    OUT dead_rows bigint,
    OUT pending_rows bigint,
    OUT pages bigint,
    OUT pending_pages bigint,
    OUT free_pages bigint,
    OUT column_keys bigint[],
    OUT column_bytes bigint[])
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION plwah_stats(regclass) IS 'counts and sizes of a plwah index';

CREATE FUNCTION plwah_segments(
    index regclass,
    OUT id bigint,
    OUT codec text,
    OUT rows bigint,
    OUT dead_rows bigint,
    OUT first_heap_block bigint,
    OUT last_heap_block bigint,
    OUT bytes bigint,
    OUT column_keys bigint[],
    OUT column_bytes bigint[])
    RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION plwah_segments(regclass) IS 'counts and sizes of each segment of a plwah index';

CREATE FUNCTION plwah_flush(index regclass) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION plwah_flush(regclass) IS 'seal the pending list; returns the rows sealed';

CREATE FUNCTION plwah_compact(index regclass) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION plwah_compact(regclass) IS 'merge a plwah index into the fewest segments';

CREATE FUNCTION plwah_verify(index regclass, heap boolean DEFAULT false) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION plwah_verify(regclass, boolean) IS 'raise an error if a plwah index is damaged';

--
-- Change tracking
--

CREATE FUNCTION plwah_mark_row() RETURNS trigger
    AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION plwah_mark_row() IS 'the trigger function that plwah_track sets up';

CREATE FUNCTION plwah_track("table" regclass) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION plwah_track(regclass) IS 'keep counts fast while a table is being changed';

CREATE FUNCTION plwah_untrack("table" regclass) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION plwah_untrack(regclass) IS 'stop tracking the changes of a table';

CREATE FUNCTION plwah_tracking(relation regclass)
    RETURNS TABLE (index regclass, in_force boolean, reason text, unsettled_rows bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT ROWS 1;
COMMENT ON FUNCTION plwah_tracking(regclass) IS 'whether change tracking is in force, and if not why';

--
-- Advice on queries
--

CREATE FUNCTION plwah_why_not(
    query text,
    OUT relation regclass,
    OUT node text,
    OUT used boolean,
    OUT reason text,
    OUT hint text)
    RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT ROWS 3;
COMMENT ON FUNCTION plwah_why_not(text) IS 'why a query does not use plwah, and what would fix it';

CREATE FUNCTION plwah_propose_index(VARIADIC queries text[]) RETURNS SETOF text
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT ROWS 1;
COMMENT ON FUNCTION plwah_propose_index(text[]) IS 'CREATE INDEX statements that serve the queries';

--
-- The GPU path, as this backend sees it
--

CREATE FUNCTION plwah_gpu_info(
    OUT available boolean,
    OUT device text,
    OUT problem text,
    OUT gpu_evaluations bigint,
    OUT gpu_words bigint,
    OUT cpu_evaluations bigint,
    OUT last_fallback text,
    OUT last_fallback_detail text,
    OUT cache_slices bigint,
    OUT cache_bytes bigint,
    OUT cache_hits bigint,
    OUT cache_misses bigint,
    OUT cache_evictions bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED;
COMMENT ON FUNCTION plwah_gpu_info() IS 'whether this connection can use a GPU, and what ran on it';

--
-- The plwah_bitmap type: a compressed set of ids
--

CREATE TYPE plwah_bitmap;

CREATE FUNCTION plwah_bitmap_in(cstring) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_out(plwah_bitmap) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_recv(internal) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_send(plwah_bitmap) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE plwah_bitmap (
    INPUT = plwah_bitmap_in, OUTPUT = plwah_bitmap_out,
    RECEIVE = plwah_bitmap_recv, SEND = plwah_bitmap_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = int4, STORAGE = extended);
COMMENT ON TYPE plwah_bitmap IS 'compressed set of integers from 0 to 2^54 - 1';

-- Casts from and to arrays.

CREATE FUNCTION plwah_bitmap_from_int2_array(smallint[]) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_to_int2_array(plwah_bitmap) RETURNS smallint[]
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE CAST (smallint[] AS plwah_bitmap)
    WITH FUNCTION plwah_bitmap_from_int2_array(smallint[]) AS ASSIGNMENT;
CREATE CAST (plwah_bitmap AS smallint[]) WITH FUNCTION plwah_bitmap_to_int2_array(plwah_bitmap);

CREATE FUNCTION plwah_bitmap_from_int4_array(integer[]) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_to_int4_array(plwah_bitmap) RETURNS integer[]
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE CAST (integer[] AS plwah_bitmap)
    WITH FUNCTION plwah_bitmap_from_int4_array(integer[]) AS ASSIGNMENT;
CREATE CAST (plwah_bitmap AS integer[]) WITH FUNCTION plwah_bitmap_to_int4_array(plwah_bitmap);

CREATE FUNCTION plwah_bitmap_from_int8_array(bigint[]) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_to_int8_array(plwah_bitmap) RETURNS bigint[]
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE CAST (bigint[] AS plwah_bitmap)
    WITH FUNCTION plwah_bitmap_from_int8_array(bigint[]) AS ASSIGNMENT;
CREATE CAST (plwah_bitmap AS bigint[]) WITH FUNCTION plwah_bitmap_to_int8_array(plwah_bitmap);

-- Functions.

CREATE FUNCTION plwah_range(first bigint, last bigint) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION plwah_range(bigint, bigint) IS 'the set of first to last, inclusive';
CREATE FUNCTION plwah_cardinality(plwah_bitmap) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION plwah_cardinality(plwah_bitmap) IS 'number of members';
CREATE FUNCTION plwah_min(plwah_bitmap) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION plwah_min(plwah_bitmap) IS 'least member';
CREATE FUNCTION plwah_max(plwah_bitmap) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION plwah_max(plwah_bitmap) IS 'greatest member';
CREATE FUNCTION plwah_unnest(plwah_bitmap) RETURNS SETOF bigint
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION plwah_unnest(plwah_bitmap) IS 'the members as rows, ascending';
CREATE FUNCTION plwah_words(plwah_bitmap) RETURNS bigint[]
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION plwah_words(plwah_bitmap) IS 'the PLWAH32 words';

-- Operators that make a set.

CREATE FUNCTION plwah_bitmap_and(plwah_bitmap, plwah_bitmap) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR & (
    FUNCTION = plwah_bitmap_and, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = &);

CREATE FUNCTION plwah_bitmap_or(plwah_bitmap, plwah_bitmap) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR | (
    FUNCTION = plwah_bitmap_or, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = |);

CREATE FUNCTION plwah_bitmap_xor(plwah_bitmap, plwah_bitmap) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR # (
    FUNCTION = plwah_bitmap_xor, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = #);

CREATE FUNCTION plwah_bitmap_minus(plwah_bitmap, plwah_bitmap) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR - (
    FUNCTION = plwah_bitmap_minus, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap);

CREATE FUNCTION plwah_bitmap_add_member(plwah_bitmap, bigint) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR | (
    FUNCTION = plwah_bitmap_add_member, LEFTARG = plwah_bitmap, RIGHTARG = bigint);

CREATE FUNCTION plwah_bitmap_remove_member(plwah_bitmap, bigint) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR - (
    FUNCTION = plwah_bitmap_remove_member, LEFTARG = plwah_bitmap, RIGHTARG = bigint);

-- Operators that test a set.

CREATE FUNCTION plwah_bitmap_overlaps(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR && (
    FUNCTION = plwah_bitmap_overlaps, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = &&, RESTRICT = areasel, JOIN = areajoinsel);

CREATE FUNCTION plwah_bitmap_contains(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR @> (
    FUNCTION = plwah_bitmap_contains, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = <@, RESTRICT = contsel, JOIN = contjoinsel);

CREATE FUNCTION plwah_bitmap_contained(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR <@ (
    FUNCTION = plwah_bitmap_contained, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = @>, RESTRICT = contsel, JOIN = contjoinsel);

CREATE FUNCTION plwah_bitmap_has_member(plwah_bitmap, bigint) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR @> (
    FUNCTION = plwah_bitmap_has_member, LEFTARG = plwah_bitmap, RIGHTARG = bigint,
    COMMUTATOR = <@, RESTRICT = contsel, JOIN = contjoinsel);

CREATE FUNCTION plwah_bitmap_is_member(bigint, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR <@ (
    FUNCTION = plwah_bitmap_is_member, LEFTARG = bigint, RIGHTARG = plwah_bitmap,
    COMMUTATOR = @>, RESTRICT = contsel, JOIN = contjoinsel);

-- Comparison and hashing.

CREATE FUNCTION plwah_bitmap_eq(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR = (
    FUNCTION = plwah_bitmap_eq, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES);

CREATE FUNCTION plwah_bitmap_ne(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR <> (
    FUNCTION = plwah_bitmap_ne, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel);

CREATE FUNCTION plwah_bitmap_lt(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR < (
    FUNCTION = plwah_bitmap_lt, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel);

CREATE FUNCTION plwah_bitmap_le(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR <= (
    FUNCTION = plwah_bitmap_le, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel);

CREATE FUNCTION plwah_bitmap_gt(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR > (
    FUNCTION = plwah_bitmap_gt, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel);

CREATE FUNCTION plwah_bitmap_ge(plwah_bitmap, plwah_bitmap) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR >= (
    FUNCTION = plwah_bitmap_ge, LEFTARG = plwah_bitmap, RIGHTARG = plwah_bitmap,
    COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel);

CREATE FUNCTION plwah_bitmap_cmp(plwah_bitmap, plwah_bitmap) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR CLASS plwah_bitmap_ops DEFAULT FOR TYPE plwah_bitmap USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 plwah_bitmap_cmp(plwah_bitmap, plwah_bitmap);

CREATE FUNCTION plwah_bitmap_hash(plwah_bitmap) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_bitmap_hash_extended(plwah_bitmap, bigint) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE OPERATOR CLASS plwah_bitmap_ops DEFAULT FOR TYPE plwah_bitmap USING hash AS
    OPERATOR 1 =,
    FUNCTION 1 plwah_bitmap_hash(plwah_bitmap),
    FUNCTION 2 plwah_bitmap_hash_extended(plwah_bitmap, bigint);

-- Aggregates. Their state has a text form, which Citus needs to compute them on its workers.

CREATE TYPE plwah_agg_state;

CREATE FUNCTION plwah_agg_state_in(cstring) RETURNS plwah_agg_state
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION plwah_agg_state_out(plwah_agg_state) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE plwah_agg_state (
    INPUT = plwah_agg_state_in, OUTPUT = plwah_agg_state_out,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = int4, STORAGE = extended);
COMMENT ON TYPE plwah_agg_state IS 'partial result of a plwah_bitmap aggregate';

CREATE FUNCTION plwah_build_step(plwah_agg_state, bigint) RETURNS plwah_agg_state
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION plwah_or_step(plwah_agg_state, plwah_bitmap) RETURNS plwah_agg_state
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION plwah_or_combine(plwah_agg_state, plwah_agg_state) RETURNS plwah_agg_state
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION plwah_and_step(plwah_agg_state, plwah_bitmap) RETURNS plwah_agg_state
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION plwah_and_combine(plwah_agg_state, plwah_agg_state) RETURNS plwah_agg_state
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION plwah_agg_result(plwah_agg_state) RETURNS plwah_bitmap
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE AGGREGATE plwah_build_agg(bigint) (
    STYPE = plwah_agg_state, SSPACE = 1024, SFUNC = plwah_build_step,
    COMBINEFUNC = plwah_or_combine, FINALFUNC = plwah_agg_result, PARALLEL = SAFE);
COMMENT ON AGGREGATE plwah_build_agg(bigint) IS 'the set of all input values';

CREATE AGGREGATE plwah_or_agg(plwah_bitmap) (
    STYPE = plwah_agg_state, SSPACE = 1024, SFUNC = plwah_or_step,
    COMBINEFUNC = plwah_or_combine, FINALFUNC = plwah_agg_result, PARALLEL = SAFE);
COMMENT ON AGGREGATE plwah_or_agg(plwah_bitmap) IS 'union of all input sets';

CREATE AGGREGATE plwah_and_agg(plwah_bitmap) (
    STYPE = plwah_agg_state, SSPACE = 1024, SFUNC = plwah_and_step,
    COMBINEFUNC = plwah_and_combine, FINALFUNC = plwah_agg_result, PARALLEL = SAFE);
COMMENT ON AGGREGATE plwah_and_agg(plwah_bitmap) IS 'intersection of all input sets';
