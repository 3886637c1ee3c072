#include "query/predicate/rank_set.h"

#include <algorithm>

namespace plwah {

RankSet::RankSet(Vector<RankRange> ranges) : ranges_(std::move(ranges)) {
    if (!std::ranges::is_sorted(ranges_, {}, &RankRange::begin))
        std::ranges::sort(ranges_, {}, &RankRange::begin);
    std::size_t kept = 0;
    for (const RankRange range : ranges_) {
        if (range.begin >= range.end)
            continue;
        if (kept > 0 && range.begin <= ranges_[kept - 1].end)
            ranges_[kept - 1].end = std::max(ranges_[kept - 1].end, range.end);
        else
            ranges_[kept++] = range;
    }
    ranges_.resize(kept);
    for (const RankRange range : ranges_)
        size_ += range.size();
}

RankSet RankSet::complement(Rank end) const {
    Vector<RankRange> gaps;
    Rank begin = 0;
    for (const RankRange range : ranges_) {
        gaps.push_back({begin, std::min(range.begin, end)});
        begin = range.end;
    }
    gaps.push_back({begin, end});
    return RankSet(std::move(gaps));
}

RankSet RankSet::minus(const RankSet& other) const {
    Vector<RankRange> excluded;
    const RankSet absent = complement(max_ranks);
    std::ranges::merge(absent.ranges_, other.ranges_, std::back_inserter(excluded), {},
                       &RankRange::begin, &RankRange::begin);
    return RankSet(std::move(excluded)).complement(max_ranks);
}

} // namespace plwah
