// What can be assumed of a time zone.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "pgtime.h"
}

namespace plwah::pg {

// Whether a zone is like all those of the IANA database: its offsets from UTC are under a day, it
// moves its clocks by at most a day, and never twice within a day. A POSIX-style zone with daylight
// saving time need not be, and PostgreSQL itself then converts some local times by the wrong
// offset.
bool is_regular_zone(const pg_tz* zone);

// The same of a name as AT TIME ZONE takes it. May ereport.
bool is_regular_zone(const char* name);

// No offset from UTC is as great as this, in any zone.
constexpr int max_zone_offset_days = 8;

} // namespace plwah::pg
