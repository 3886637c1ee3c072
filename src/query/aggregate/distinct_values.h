// The state of count(DISTINCT): some of a group's values, packed into one bytea. They go through
// the sort of the partial aggregates together, and are told apart only when their group is
// complete.
#pragma once

#include "pg/datum_sorter.h"
#include "query/aggregate/query.h"
#include "query/vector/value_numbers.h"

namespace plwah {

class DistinctPacker {
  public:
    explicit DistinctPacker(const StateSpec& spec) : type_(TypeStorage::of(spec.type)) {}

    // The value must not be NULL.
    void add(Datum value);
    bool is_full() const { return bytes_.size() > BLCKSZ; }

    // Those added since the last call. The state is good until the next value is added.
    PartialState take();

  private:
    TypeStorage type_;
    ByteBuffer bytes_;
    std::int64_t count_ = 0;
};

// Counts the distinct values of one group at a time.
class DistinctCounter {
  public:
    DistinctCounter(const StateSpec& spec, std::size_t memory);

    void add(const PartialState& state);

    // Ends the group.
    std::int64_t take_count();

  private:
    void spill();
    std::int64_t count_unequal();
    std::int64_t count_spilled_datums();
    std::int64_t count_spilled_rows();

    pg::SortColumn order_;
    bool equal_is_identical_;
    std::size_t memory_;
    MemoryContext context_ = CurrentMemoryContext;
    SortSupportData comparison_{};
    ValueNumbers values_;
    pg::Owned<pg::DatumSorter> spilled_datums_; // if the type is passed by value
    pg::Owned<pg::Sorter> spilled_rows_;        // if not
};

} // namespace plwah
