// Where comparing a timestamp with a timestamptz contradicts the order of timestamps.
//
// When clocks go forward, PostgreSQL reads a skipped local time with the old offset, which makes it
// later than the first local times after the gap: in New York on 2024-03-10, 02:45 is after 03:15.
// A B-tree gives wrong answers there.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "datatype/timestamp.h"
}

#include <optional>

namespace plwah {

// The local times [begin, end).
struct LocalTimes {
    Timestamp begin;
    Timestamp end;
};

// Those that may compare with an instant out of their own order, in the session's time zone. All
// earlier ones lie before the instant, and all later ones after it.
std::optional<LocalTimes> disorder_near(TimestampTz instant);

// Orders local times by the instants that they stand for. May ereport.
int compare_as_instants(Timestamp a, Timestamp b);
int compare_dates_as_instants(int32 a, int32 b);

} // namespace plwah
