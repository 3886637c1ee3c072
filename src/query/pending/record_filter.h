// The rows of one pending page, tested a column at a time. Only the keys that a test needs are
// found, and only for the rows that the tests before it have left.
#pragma once

#include "index/file/pending_list.h"
#include "query/predicate/predicate.h"

#include <numeric>

namespace plwah {

class PendingBatch {
  public:
    explicit PendingBatch(const RecordFormat& format) : format_(format) {}

    // Takes the live records that end on the reader's page.
    void load(PendingReader& reader);
    std::size_t size() const { return records_.size(); }

    // Calls `visit` with those for which the predicate may be true. May ereport.
    template <typename Visit>
    void for_each_match(const Predicate& predicate, Visit&& visit) const {
        Places places;
        std::iota(places.begin(), places.begin() + size(), 0);
        for (const Place place :
             std::span(places).first(keep(predicate, false, {places.data(), size()})))
            visit(PendingRow{load_tid(records_[place]), records_[place], page_});
    }

  private:
    static constexpr std::size_t max_rows = page_capacity / sizeof(RecordHeader);
    using Place = std::uint16_t;
    using Places = std::array<Place, max_rows>;

    static Tid load_tid(Bytes record) { return plwah::load<RecordHeader>(record).tid(); }

    // Moves the matches among some ascending places to the front, and returns their number.
    std::size_t keep(const Predicate& predicate, bool complemented, std::span<Place> places) const;
    std::size_t keep_by_operands(const Predicate& predicate, bool complemented,
                                 std::span<Place> places) const;
    template <typename Test>
    std::size_t keep_by_key(Attribute attribute, std::span<Place> places, Test test) const;

    const RecordFormat& format_;
    Owner page_ = Owner::none;
    Vector<Bytes> records_;
};

} // namespace plwah
