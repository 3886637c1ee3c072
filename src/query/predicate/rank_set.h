// Sets of ranks. If a segment's rows were sorted by one attribute, a row's position would be its
// rank, so each key covers a range of ranks. Ranks are not row numbers, and those of different
// attributes or segments cannot be combined.
#pragma once

#include "index/format/format.h"

namespace plwah {

struct RankRange {
    Rank begin;
    Rank end;

    Row size() const { return end - begin; }
};

// A set of one key tree's ranks, and so of its keys. Any condition on a single column is one, which
// lets conditions combine without comparing their values, and tells their exact number of rows.
class RankSet {
  public:
    RankSet() = default;

    // The ranges may be empty, overlap and come in any order.
    explicit RankSet(Vector<RankRange> ranges);
    RankSet(Rank begin, Rank end) : RankSet(Vector<RankRange>{{begin, end}}) {}

    // The ranges ascend, none is empty, and no two touch.
    std::span<const RankRange> ranges() const { return ranges_; }
    Row size() const { return size_; }
    bool empty() const { return size_ == 0; }

    RankSet complement(Rank end) const;
    RankSet minus(const RankSet& other) const;

  private:
    Vector<RankRange> ranges_;
    Row size_ = 0;
};

} // namespace plwah
