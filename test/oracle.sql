\set outer_echo :ECHO \set ECHO none
-- Compares queries with a sequential scan and says which plan ran. A regression test begins with
--
--     \getenv root PG_ABS_SRCDIR
--     \i :root/test/oracle.sql
--
-- and then calls the functions of oracle/verdicts.sql. It also gets an empty schema to work in, so
-- that no test depends on another.
SET client_min_messages = warning;
DROP SCHEMA IF EXISTS test CASCADE;
CREATE SCHEMA test;
SET search_path = test, public;
LOAD 'plwah';
-- Turning a plan off raises costs enough to set the compiler going.
SET jit = off;

\ir oracle/judge.sql
\ir oracle/verdicts.sql

RESET client_min_messages;
\set ECHO :outer_echo
