#pragma once

#include "query/selection/predicate.h"
#include "query/selection/rank_set.h"

namespace plwah {

// Is given a record and its bytes, which are good until it returns. It runs inside a pg::call, and
// so may ereport.
using RecordVisitor = std::function<void(const Record& record, Bytes encoded)>;

// The attributes by whose order the rows of a predicate can be found; none if that takes a test of
// every row.
AttributeMask searchable_attributes(const Predicate& predicate);

// Whether an attribute's order is made without comparisons, and so far more quickly.
bool sorts_by_radix(const IndexFile& index, Attribute attribute);

// Consecutive records of a pending list, in memory, with their order by each attribute that they
// have been searched by. An order is made when it is first needed, and takes in new records once
// there are more than a few of them.
class PendingChunk {
  public:
    // So that the place of a record, in units of its alignment, fits 16 bits.
    static constexpr std::size_t max_bytes = 255 * 1024;

    // With this many rows left, testing each is as quick as searching.
    static constexpr std::size_t few_rows = 32;

    // What a record may come to take in orders.
    static std::size_t order_bytes(const IndexFile& index) {
        return index.attributes() * sizeof(Place);
    }

    explicit PendingChunk(const IndexFile& index) : orders_(index.attributes()) {}

    std::size_t size() const { return records_.size(); } // in bytes
    std::size_t capacity() const { return records_.capacity(); }
    void reserve(std::size_t bytes) { records_.reserve(bytes); }
    void append(Bytes encoded) {
        records_.insert(records_.end(), encoded.begin(), encoded.end());
        ++rows_;
    }

    // Visits every record for which the predicate is true, and usually few others. Only the given
    // attributes are sorted for that.
    void search(const IndexFile& index, const Predicate& predicate, AttributeMask attributes,
                const RecordVisitor& visit);

  private:
    using Place = std::uint16_t;
    static constexpr std::size_t place_unit = 4;

    struct Order {
        Vector<Place> places;
        std::size_t end = 0; // it has the records before this byte
    };
    class Search;

    Vector<std::byte> records_;
    Vector<Order> orders_; // by attribute
    std::size_t rows_ = 0;

    // A search brings the orders that it uses up to here, and tests each of the later records.
    std::size_t sorted_rows_ = 0;
    std::size_t sorted_end_ = 0; // in bytes
};

} // namespace plwah
