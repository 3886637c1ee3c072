// One value for each row of a batch.
//
// Work goes a batch at a time, so that choosing what to do is paid for once in a thousand rows, and
// the loops that do it are tight. Values that are passed by reference are good until the next
// batch.
#pragma once

#include "pg/memory.h"
#include "pg/numeric.h"

#include <array>
#include <span>

namespace plwah {

// Enough to hide the cost of a batch, and few enough for some vectors to stay in the nearest cache.
constexpr std::size_t batch_rows = 1024;

using Flags = std::array<std::uint8_t, batch_rows>; // each 0 or 1
using Place = std::uint16_t;                        // of a row in a batch

// The rows of a batch that a step concerns. At the others, values mean nothing, and no function
// that could fail or leak may be called.
struct ActiveRows {
    std::size_t size;
    const std::uint8_t* flags = nullptr; // null for all

    bool has(std::size_t row) const { return flags == nullptr || flags[row] != 0; }
    bool any() const { return size > 0 && (flags == nullptr || memchr(flags, 1, size) != nullptr); }

    template <typename Visit>
    void for_each(Visit&& visit) const {
        if (flags == nullptr) {
            for (std::size_t row = 0, end = size; row < end; ++row)
                visit(row);
            return;
        }
        // Listing them first spares a branch for each row, which could not be predicted.
        std::array<Place, batch_rows> places;
        for (const Place place : list(places))
            visit(std::size_t{place});
    }

    // If there are flags.
    std::span<const Place> list(std::array<Place, batch_rows>& storage) const {
        std::size_t count = 0;
        for (std::size_t row = 0; row < size; ++row) {
            storage[count] = static_cast<Place>(row);
            count += flags[row];
        }
        return std::span(storage).first(count);
    }

    // Those of them that pass a test, which is also run on the others. `storage` may be their own.
    template <typename Test>
    ActiveRows where(Flags& storage, Test&& test) const {
        for (std::size_t row = 0; row < size; ++row)
            storage[row] =
                static_cast<std::uint8_t>(has(row)) & static_cast<std::uint8_t>(test(row));
        return {size, storage.data()};
    }
};

struct Values {
    static constexpr int unscaled = -1;

    // Datums, unless they are numerics and have a scale. Then each is a number of units of
    // 10^-scale, and is shown with that many digits after the point, or else with its display
    // scale.
    std::array<std::int64_t, batch_rows> lanes{};
    int scale = unscaled;
    bool has_display_scales = false;
    bool has_nulls = false;
    Flags display_scales{};
    Flags nulls{};

    bool is_null(std::size_t row) const { return has_nulls && nulls[row] != 0; }
    int display_scale(std::size_t row) const {
        return has_display_scales ? display_scales[row] : scale;
    }

    // Of a row that is not NULL. May ereport.
    Datum datum(std::size_t row) const {
        if (scale == unscaled)
            return static_cast<Datum>(lanes[row]);
        return pg::numeric_of(lanes[row] / pg::powers_of_ten[scale - display_scale(row)],
                              display_scale(row));
    }

    NullableDatum nullable_datum(std::size_t row) const {
        return {is_null(row) ? 0 : datum(row), is_null(row)};
    }

    // Begins a batch of datums that are set one by one.
    void expect_datums() {
        scale = unscaled;
        has_display_scales = has_nulls = false;
    }
    void set(std::size_t row, NullableDatum value) {
        lanes[row] = static_cast<std::int64_t>(value.value);
        nulls[row] = static_cast<std::uint8_t>(value.isnull);
        has_nulls = has_nulls || value.isnull;
    }

    ActiveRows not_null(ActiveRows rows, Flags& storage) const {
        return has_nulls ? rows.where(storage, [&](std::size_t row) { return nulls[row] == 0; })
                         : rows;
    }
    ActiveRows where_true(ActiveRows rows, Flags& storage) const {
        return not_null(rows, storage).where(storage, [&](std::size_t row) {
            return lanes[row] != 0;
        });
    }
};

// Gives numerics a common scale.
class Scaler {
  public:
    // Of rows that are not NULL. Null if some value is NaN or infinite, or does not fit.
    const Values* operator()(const Values& numerics, ActiveRows rows);

  private:
    MemoryContext context_ = CurrentMemoryContext;
    pg::Owned<Values> scaled_;
};

// How the values of a type are passed.
struct TypeStorage {
    int16 length;
    bool by_value;

    static TypeStorage of(Oid type);

    bool is_varlena() const { return length == -1; }

    // Into the current context. May ereport.
    Datum copy(Datum value) const;
    // The same without TOAST, for a value that is read many times.
    Datum plain_copy(Datum value) const {
        return is_varlena() ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value)) : copy(value);
    }

    // Typed loops and hashes read all of a datum, whereas a function may leave anything above a
    // short one. The hash functions return a negative integer without its sign extended.
    Datum normalized(Datum value) const {
        if (!by_value)
            return value;
        const int unused = 8 * (static_cast<int>(sizeof(Datum)) - length);
        return static_cast<Datum>(static_cast<std::int64_t>(value << unused) >> unused);
    }
};

} // namespace plwah
