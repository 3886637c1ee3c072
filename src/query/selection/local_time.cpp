#include "query/selection/local_time.h"

extern "C" {
#include "pgtime.h"
#include "utils/date.h"
#include "utils/timestamp.h"
}

namespace plwah {

std::optional<Timestamp> end_of_gap_near(TimestampTz instant) {
    constexpr pg_time_t longest_gap = SECS_PER_DAY;
    if (TIMESTAMP_NOT_FINITE(instant))
        return std::nullopt;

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
        change > now + 1 || offset_after <= offset_before)
        return std::nullopt;
    return time_t_to_timestamptz(change + offset_after);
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
