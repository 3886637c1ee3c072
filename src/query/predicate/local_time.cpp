#include "query/predicate/local_time.h"

#include "pg/time_zone.h"

extern "C" {
#include "utils/date.h"
#include "utils/timestamp.h"
}

namespace plwah {

std::optional<LocalTimes> disorder_near(TimestampTz instant) {
    constexpr pg_time_t longest_gap = SECS_PER_DAY;
    if (TIMESTAMP_NOT_FINITE(instant))
        return std::nullopt;
    if (!pg::is_regular_zone(session_timezone)) {
        // The greatest timestamp is 8 days short of overflowing.
        constexpr std::int64_t reach = USECS_PER_DAY * pg::max_zone_offset_days;
        static_assert(END_TIMESTAMP <= INT64_MAX - reach);
        return LocalTimes{instant - reach, instant + reach};
    }

    // A skipped local time maps to an instant just after the change of offset, as does a real one.
    // So only a change shortly before the instant matters.
    const pg_time_t now = timestamptz_to_time_t(instant);
    const pg_time_t since = now - longest_gap - 1;
    long offset_before;
    long offset_after;
    int is_dst;
    pg_time_t change;
    if (pg_next_dst_boundary(&since, &offset_before, &is_dst, &change, &offset_after, &is_dst,
                             session_timezone) != 1 ||
        offset_after <= offset_before)
        return std::nullopt;
    const long gap = offset_after - offset_before;
    if (now < change - 1 || now > change + gap + 1)
        return std::nullopt;
    // The two seconds make up for the rounding of the instant.
    return LocalTimes{time_t_to_timestamptz(change + offset_before - 2),
                      time_t_to_timestamptz(change + offset_after + gap + 3)};
}

int compare_as_instants(Timestamp a, Timestamp b) {
    int overflow;
    const TimestampTz instant = timestamp2timestamptz_opt_overflow(b, &overflow);
    return overflow == 0 ? timestamp_cmp_timestamptz_internal(a, instant)
                         : timestamp_cmp_internal(a, b);
}

// A day that was skipped starts at the same instant as the next.
int compare_dates_as_instants(int32 a, int32 b) {
    int overflow;
    const TimestampTz instant = date2timestamptz_opt_overflow(b, &overflow);
    return overflow == 0 ? date_cmp_timestamptz_internal(a, instant) : int{a > b} - int{a < b};
}

} // namespace plwah
