// Errors in a type's input function, which are soft errors from PostgreSQL 16 on.
#pragma once

#include "pg/postgres.h"

// ereport(ERROR, ...) for a type's input function, inside pg::call. From PostgreSQL 16 on it
// returns if the caller collects errors, as pg_input_is_valid and COPY's ON_ERROR do.
#if PG_VERSION_NUM >= 160000
#define PLWAH_INPUT_ERROR(call, ...) errsave((call)->context, __VA_ARGS__)
#else
#define PLWAH_INPUT_ERROR(call, ...) ereport(ERROR, __VA_ARGS__)
#endif
