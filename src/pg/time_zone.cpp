#include "pg/time_zone.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace plwah::pg {

bool is_regular_zone(const pg_tz* zone) {
    long before;
    if (pg_get_timezone_offset(zone, &before))
        return true;
    // Rules for the dates of the changes follow a comma or a semicolon. Without them the changes
    // are months apart, and one of them shows both offsets.
    if (strpbrk(pg_get_timezone_name(const_cast<pg_tz*>(zone)), ",;") != nullptr)
        return false;
    const pg_time_t epoch = 0;
    pg_time_t change;
    long after = 0;
    int is_dst;
    return pg_next_dst_boundary(&epoch, &before, &is_dst, &change, &after, &is_dst, zone) != 1 ||
           (std::max(std::abs(before), std::abs(after)) < SECS_PER_DAY &&
            std::abs(after - before) <= SECS_PER_DAY);
}

// Any other name is an abbreviation, for a fixed offset or for a zone of the database.
bool is_regular_zone(const char* name) {
    const pg_tz* const zone = pg_tzset(name);
    return zone == nullptr || is_regular_zone(zone);
}

} // namespace plwah::pg
