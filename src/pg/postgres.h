// PostgreSQL's basic headers, made safe for C++. Every file that uses PostgreSQL includes this
// first, directly or not, and its other PostgreSQL headers after it in an extern "C" block.
#pragma once

// These come first because c.h turns names that they declare, such as gettext, into macros.
#include <algorithm>
#include <functional>
#include <memory>
#include <string>

extern "C" {
#include "pg_config.h"

#if PG_VERSION_NUM < 150000
#error "plwah needs PostgreSQL 15 or later"
#endif

// The library hides its symbols, and PostgreSQL marks the ones it looks up only from 16 on.
#if PG_VERSION_NUM < 160000
#define PGDLLEXPORT __attribute__((visibility("default")))
#endif

#include <postgres.h>

#include "fmgr.h"
#include "miscadmin.h"
#include "utils/rel.h"

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif
}
