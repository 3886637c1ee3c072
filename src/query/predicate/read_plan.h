// Choosing which bitmaps to read for a set of one attribute's ranks. Every read plan gives the same
// rows; they differ only in cost. A range bin is a cumulative bitmap of all keys below some rank,
// as in a range-encoded index, so the rows between two bins' ends take two bitmaps.
#pragma once

#include "cost/operand.h"
#include "query/predicate/segment_predicate.h"

namespace plwah {

// A way to get the rows of a set of ranks: start from `base`, whose bounds are each 0, the end of a
// range bin or the end of the segment; add the bitmaps of some keys and take away those of others.
// With all rows as the base, that is computing a range from its complement.
struct ReadPlan {
    RankSet base;
    RankSet added;
    RankSet removed;

    // The bins that the base is read from, in a segment of so many rows.
    std::uint64_t bins(Row rows) const;
};

// For a segment predicate that has ranks. Elements leave no choice, since a row may have any number
// of them.
ReadPlan cheapest_read_plan(SegmentReader& reader, const SegmentPredicate& resolved);

// An estimate of what following a read plan reads.
ReadSize size_of(SegmentReader& reader, Attribute attribute, const ReadPlan& plan);

bool is_one_key(SegmentReader& reader, Attribute attribute, RankRange range);

} // namespace plwah
