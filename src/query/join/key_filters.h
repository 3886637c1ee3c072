// Joining through the bitmaps: a side's keys as a condition on the indexed column that probes it.
//
// Whether that pays is decided for each segment, from its true numbers.
#pragma once

#include "query/join/build_side.h"
#include "query/predicate/segment_predicate.h"

namespace plwah {

// For the parts that the sides have in memory now.
class KeyFilters {
  public:
    // There is a filter for each side.
    KeyFilters(const IndexFile& index, std::span<BuildSide* const> sides,
               std::span<const JoinFilter> filters)
        : index_(index), sides_(sides), filters_(filters), predicates_(sides.size()) {}

    struct Outcome {
        JoinMask filtered = 0;
        JoinMask finished = 0; // these need no look-up, since every row that is left passes once
    };

    // Adds the filters that pay. Each row that stays will take so many nanoseconds before its
    // look-ups.
    Outcome narrow(SegmentReader& reader, SegmentPredicate& resolved, double time_per_row);

    // It is true for every row that the join lets through. Null if the join has no filter.
    const Predicate* predicate(std::size_t join);

  private:
    bool has_filter(std::size_t join) const;
    double share_passing(const Segment& segment, std::size_t join) const;

    const IndexFile& index_;
    std::span<BuildSide* const> sides_;
    std::span<const JoinFilter> filters_;
    MemoryContext context_ = CurrentMemoryContext;
    Vector<pg::Owned<Predicate>> predicates_;
};

} // namespace plwah
