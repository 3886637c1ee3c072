// Aggregating by a key tree: each key of one column stands for all of its rows in a subset.
//
// Where the subset is all the rows of some keys, the tree's own counts say how many those are, and
// no row is looked at. Otherwise each key's bitmap is counted against the subset, or the subset's
// rows are counted by their codes, whichever is quicker.
#pragma once

#include "query/aggregate/source.h"
#include "query/filter/row_subset.h"

namespace plwah {

// For a task that reads no other attribute, whose aggregate states take weights, and whose filters
// the rows have passed.
class KeyAggregation {
  public:
    KeyAggregation(const AggregateSource& source, SegmentReader& reader, RowSubset& rows,
                   Attribute attribute, std::size_t memory);

    // About how long add_all takes, in nanoseconds.
    double time() const { return rows_.counting(reader_, attribute_).time; }
    void add_all(const Task& task);

    // For an extreme in the keys' order, of all rows as one group. Works inwards from one end until
    // a key has a row, and returns false if it finds none in that many nanoseconds.
    bool add_extreme(std::size_t set, int spec, double time_allowed);

  private:
    void gather(const Key& key, Row rows);
    void add_gathered(const Task& task);

    const AggregateSource& source_;
    SegmentReader& reader_;
    RowSubset& rows_;
    Attribute attribute_;
    std::size_t memory_;
    RankSet ranks_;

    // At most a batch of keys. The bytes of each start at a multiple of 8.
    struct Gathered {
        std::uint32_t offset;
        std::uint16_t size;
        bool null;
    };
    class GatheredColumn;
    class GatheredKeys;
    ByteBuffer bytes_;
    Vector<Gathered> keys_;
    Vector<Row> weights_;
};

} // namespace plwah
