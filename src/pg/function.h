// The boilerplate of a function that SQL can call. PostgreSQL calls it from C, so whatever in its
// body may throw has to run inside pg::entry.
#pragma once

#include "pg/postgres.h"

// Starts the definition of a function that SQL can call. PG_FUNCTION_INFO_V1 exports the function
// itself only from PostgreSQL 16 on.
#define PLWAH_FUNCTION(name)                                                                       \
    extern "C" {                                                                                   \
    PGDLLEXPORT Datum name(PG_FUNCTION_ARGS);                                                      \
    PG_FUNCTION_INFO_V1(name);                                                                     \
    }                                                                                              \
    Datum name([[maybe_unused]] PG_FUNCTION_ARGS)
