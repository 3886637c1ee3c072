// One segment's rows as a sort key orders them. A row's *place* is how many come before it. Places
// are ranks, but for the direction and for where the NULLs go, so whatever works in places serves
// all four orders. Rows with the oversized key are rechecked separately, and count among the NULLs
// here.
#pragma once

#include "query/order/sort_key.h"
#include "query/predicate/segment_predicate.h"

namespace plwah {

struct Places {
    Rank begin;
    Rank end;

    bool empty() const { return begin >= end; }
    Row size() const { return empty() ? 0 : end - begin; }
};

class SortAxis {
  public:
    SortAxis(SegmentReader& reader, SortKey key);

    const SortKey& key() const { return key_; }
    Attribute attribute() const { return key_.attribute; }
    Places all() const { return {0, rows_}; }
    RankSet ranks_of(Places places) const;

    // From the first of these ranks' places to the last.
    Places span_of(const RankSet& ranks) const;

    // A *tie* is the places of the keys that equal a value. There may be several such keys, as with
    // 1.0 and 1.00, and only the next sort key orders their rows. If there is none, the tie is
    // empty and lies where the value would.
    Places tie_of(NullableDatum value) const;
    Places tie_of(const Key& key) const;
    Places tie_at(Rank place) const;

  private:
    Places null_places() const;
    Places value_places(RankRange ranks) const;
    RankRange value_ranks_of(Places places) const;

    SegmentReader& reader_;
    SortKey key_;
    KeyType type_;
    Comparator comparator_;
    Row rows_;
    Rank values_end_;
    Rank first_value_place_;
};

} // namespace plwah
