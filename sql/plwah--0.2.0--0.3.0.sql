\echo Use "ALTER EXTENSION plwah UPDATE TO '0.3.0'" to load this file. \quit

-- The extension is trusted, so this runs as a superuser in a schema that another user may control.
-- Keep to plain DDL with exact argument types, and replace only the extension's own objects.

-- The aggregates have not used the functions for an `internal` state since 0.2.0.
DROP FUNCTION plwah_build_step(internal, bigint),
    plwah_or_step(internal, plwah_bitmap), plwah_or_combine(internal, internal),
    plwah_and_step(internal, plwah_bitmap), plwah_and_combine(internal, internal),
    plwah_agg_result(internal), plwah_agg_serialize(internal), plwah_agg_deserialize(bytea, internal);

-- A restore needs the library before it comes to a derived operator class, also in a database that
-- has the extension already.
CREATE EVENT TRIGGER plwah_restore_classes ON ddl_command_start
    WHEN TAG IN ('CREATE EXTENSION', 'CREATE OPERATOR FAMILY')
    EXECUTE FUNCTION plwah_derive_classes();
ALTER EVENT TRIGGER plwah_restore_classes ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER plwah_restore_classes IS
    'loads the library, which restores derived operator classes from a dump';

-- plwah_gpu_info reports the cache on the device. A function's result cannot be altered.

DROP FUNCTION plwah_gpu_info();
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
