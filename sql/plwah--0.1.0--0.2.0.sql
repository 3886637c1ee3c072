\echo Use "ALTER EXTENSION plwah UPDATE TO '0.2.0'" to load this file. \quit
