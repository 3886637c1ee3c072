// A part of a backend's copy of a pending list, with sorted arrays that let a predicate's rows be
// found by binary search. A search returns a superset of the matches, so the caller still tests
// each record.
#pragma once

#include "query/predicate/predicate.h"
#include "query/predicate/rank_set.h"

namespace plwah {

// Receives an encoded record, which stays where it is until the chunk grows. It runs inside a
// pg::call, and so may ereport.
using RecordVisitor = std::function<void(Bytes encoded)>;

// The attributes whose sort orders can narrow a search for the predicate, or none if every row has
// to be tested.
AttributeMask searchable_attributes(const Predicate& predicate);

// Consecutive records, and their sort order by each attribute that has been searched. An order is
// built when it is first needed, and new records are merged into it once there are more than a few.
class PendingChunk {
  public:
    // This keeps a record's offset, in units of its alignment, within 16 bits.
    static constexpr std::size_t max_bytes = 255 * 1024;

    // With this many rows left, testing each is as quick as searching.
    static constexpr std::size_t few_rows = 32;

    // The memory that each record takes in the orders, if every attribute gets one.
    static std::size_t order_bytes(const IndexFile& index) {
        return index.attributes() * sizeof(RecordOffset);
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
    using RecordOffset = std::uint16_t;
    static constexpr std::size_t offset_unit = 4;

    struct Order {
        Vector<RecordOffset> offsets;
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
