#include "query/order/sort_axis.h"

namespace plwah {

SortAxis::SortAxis(SegmentReader& reader, SortKey key)
    : reader_(reader), key_(key), type_(reader.segment().index(), key.attribute),
      comparator_(reader.segment().index(), key.attribute, InvalidOid),
      rows_(reader.segment().rows()), values_end_(value_ranks(reader.segment(), key.attribute).end),
      first_value_place_(key.nulls_first ? rows_ - values_end_ : 0) {}

Places SortAxis::null_places() const {
    return key_.nulls_first ? Places{0, first_value_place_} : Places{values_end_, rows_};
}

Places SortAxis::value_places(RankRange ranks) const {
    if (key_.descending)
        ranks = {values_end_ - ranks.end, values_end_ - ranks.begin};
    return {first_value_place_ + ranks.begin, first_value_place_ + ranks.end};
}

RankRange SortAxis::value_ranks_of(Places places) const {
    const auto among_values = [&](Rank place) {
        return std::min(place - std::min(place, first_value_place_), values_end_);
    };
    const RankRange range{among_values(places.begin), among_values(places.end)};
    return key_.descending ? RankRange{values_end_ - range.end, values_end_ - range.begin} : range;
}

RankSet SortAxis::ranks_of(Places places) const {
    Vector<RankRange> ranges{value_ranks_of(places)};
    if (places.begin < null_places().end && null_places().begin < places.end)
        ranges.push_back({values_end_, rows_});
    return RankSet(std::move(ranges));
}

Places SortAxis::span_of(const RankSet& ranks) const {
    Places span{rows_, 0};
    const auto include = [&](Places places) {
        span = {std::min(span.begin, places.begin), std::max(span.end, places.end)};
    };
    for (const RankRange range : ranks.ranges()) {
        if (range.begin < values_end_)
            include(value_places({range.begin, std::min(range.end, values_end_)}));
        if (range.end > values_end_)
            include(null_places());
    }
    return span;
}

Places SortAxis::tie_of(NullableDatum value) const {
    if (value.isnull)
        return null_places();
    return value_places(equal_ranks(reader_, key_.attribute, comparator_, value.value));
}

// The search moves the cursor that the key may point into, so it goes by a copy.
Places SortAxis::tie_of(const Key& key) const {
    if (key.null)
        return null_places();
    const Vector<std::byte> copy(key.bytes.begin(), key.bytes.end());
    return tie_of(NullableDatum{type_.datum({copy, false}), false});
}

Places SortAxis::tie_at(Rank place) const {
    const RankRange rank = value_ranks_of({place, place + 1});
    if (rank.size() == 0)
        return null_places();
    // The tie has to include the place even if the comparison function is inconsistent.
    const Places tie = tie_of(reader_.key_at(key_.attribute, rank.begin).key);
    return {std::min(tie.begin, place), std::max(tie.end, place + 1)};
}

} // namespace plwah
