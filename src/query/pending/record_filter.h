// Testing rows that have no bitmaps against a predicate, a column at a time. Only the keys that a
// test needs are found, and only for the rows that the tests before it have left.
#pragma once

#include "query/predicate/predicate.h"

#include <numeric>

namespace plwah {

// Gathers encoded records, whose bytes have to last until it is cleared.
class RecordFilter {
  public:
    // As many as a pending page can hold.
    static constexpr std::size_t capacity = page_capacity / sizeof(RecordHeader);
    using Place = std::uint16_t;

    explicit RecordFilter(const RecordFormat& format) : format_(format) {}

    std::size_t size() const { return records_.size(); }
    bool is_full() const { return size() == capacity; }
    void clear() { records_.clear(); }
    void add(Bytes record) {
        Assert(!is_full());
        records_.push_back(record);
    }

    // Calls `visit` with those for which the predicate may be true. May ereport.
    template <typename Visit>
    void for_each_match(const Predicate& predicate, Visit&& visit) const {
        std::array<Place, capacity> places;
        std::iota(places.begin(), places.begin() + size(), 0);
        for (const Place place : std::span(places).first(keep(predicate, {places.data(), size()})))
            visit(records_[place]);
    }

  private:
    std::size_t keep(const Predicate& predicate, std::span<Place> places) const;

    const RecordFormat& format_;
    Vector<Bytes> records_;
};

// The same test of a single row. `complemented` says that the caller wants the rows which do not
// match, so the result is true only if that is certain. Given the row's whole values, by attribute,
// the answer is exact. May ereport.
bool matches(const Predicate& predicate, const Record& record, bool complemented = false,
             std::span<const Datum> whole_values = {});

} // namespace plwah
