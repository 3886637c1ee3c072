#include "query/vector/values.h"

extern "C" {
#include "utils/datum.h"
#include "utils/lsyscache.h"
}

namespace plwah {

const Values* Scaler::operator()(const Values& numerics, ActiveRows rows) {
    if (numerics.scale != Values::unscaled)
        return &numerics;
    if (!scaled_) {
        const pg::InContext lasting(context_);
        scaled_ = pg::make<Values>();
    }
    Values& out = *scaled_;
    bool fits = true;
    int least_scale = pg::Decimal::max_scale;
    out.scale = 0;
    rows.for_each([&](std::size_t row) {
        const std::optional<pg::Decimal> decimal = pg::decimal_of(numerics.datum(row));
        fits = fits && decimal;
        if (!decimal)
            return;
        out.lanes[row] = decimal->units;
        out.display_scales[row] = decimal->scale;
        out.scale = std::max(out.scale, decimal->scale);
        least_scale = std::min(least_scale, decimal->scale);
    });
    out.has_display_scales = least_scale < out.scale;
    if (fits && out.has_display_scales)
        rows.for_each([&](std::size_t row) {
            const std::int64_t factor = pg::powers_of_ten[out.scale - out.display_scales[row]];
            fits = !__builtin_mul_overflow(out.lanes[row], factor, &out.lanes[row]) && fits;
        });
    return fits ? &out : nullptr;
}

TypeStorage TypeStorage::of(Oid type) {
    TypeStorage storage{};
    pg::call([&] { get_typlenbyval(type, &storage.length, &storage.by_value); });
    return storage;
}

Datum TypeStorage::copy(Datum value) const {
    return by_value ? value : datumCopy(value, false, length);
}

} // namespace plwah
