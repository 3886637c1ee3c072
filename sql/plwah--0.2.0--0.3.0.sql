\echo Use "ALTER EXTENSION plwah UPDATE TO '0.3.0'" to load this file. \quit

-- The extension is trusted, so this runs as a superuser in a schema that another user may control.
-- Keep to plain DDL with exact argument types, and replace only the extension's own objects.
