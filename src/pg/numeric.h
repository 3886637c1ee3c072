// Values of type numeric as scaled integers, on which arithmetic takes a nanosecond.
//
// This reads and writes the type's stored form, which pg_upgrade keeps the same in every version.
// PostgreSQL's own conversions round to a whole number or go through text.
#pragma once

#include "pg/postgres.h"

#include <array>
#include <cstdint>
#include <optional>

namespace plwah::pg {

// The number units / 10^scale, shown with `scale` digits after the point.
struct Decimal {
    static constexpr int max_scale = 18;

    std::int64_t units;
    int scale;
};

inline constexpr auto powers_of_ten = [] {
    std::array<std::int64_t, Decimal::max_scale + 1> powers{1};
    for (std::size_t exponent = 1; exponent < powers.size(); ++exponent)
        powers[exponent] = 10 * powers[exponent - 1];
    return powers;
}();

// Nothing for NaN, an infinity, a TOASTed value or one that does not fit. Otherwise numeric_of
// gives the same bytes back, but for the size of the header.
std::optional<Decimal> decimal_of(Datum numeric);

// The scale is at most twice Decimal::max_scale. May ereport.
Datum numeric_of(int128 units, int scale = 0);

} // namespace plwah::pg
