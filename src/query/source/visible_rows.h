// The rows of a table that meet a condition and that a snapshot sees, for a consumer that takes
// them in any order and can take them back.
//
// Rows that are settled as visible, or lie on all-visible pages, are handed over unseen. The others
// are checked in the heap. The table is read in attempts, each at one range of heap blocks. An
// attempt is given up if VACUUM intervenes or a page is reused under it.
#pragma once

#include "query/filter/row_subset.h"
#include "query/work_share.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

class RowConsumer {
  public:
    // Starts every attempt: forgets whatever it has taken since the last commit.
    virtual void roll_back() = 0;

    // Ends an attempt that has succeeded. Returns whether it wants the same rows once more.
    virtual bool commit() = 0;

    struct Narrowing {
        bool has_narrowed = false;
        std::uint64_t note = 0; // its own, which comes back with the segment's rows
    };

    // May add conditions to a segment's predicate, before any bitmap is read. Each row that stays
    // will take about so many nanoseconds to check.
    virtual Narrowing narrow(SegmentReader& reader, SegmentPredicate& resolved,
                             double time_per_row) = 0;

    // Each gets at least one row. Other segments may come between narrow() and take_segment().
    virtual void take_segment(SegmentReader& reader, RowSubset& rows, Narrowing narrowing) = 0;
    virtual void take_records(const RecordBuffer& records, std::span<const Row> positions) = 0;

  protected:
    ~RowConsumer() = default;
};

struct TableInput {
    Relation table;
    Snapshot snapshot;
    const Predicate& condition;
    SharedWork* shared;
};

struct RowRequest {
    AttributeMask attributes; // whose values are needed, however long they are
    bool needs_keys;          // otherwise a record has only its TID
    std::size_t memory;       // for the records that are gathered at a time
};

void read_visible_rows(const IndexFile& index, const TableInput& input, RowRequest request,
                       RowConsumer& consumer, Counters& counters);

} // namespace plwah
