// The rows that a query rechecks separately, because it needs a value for which the index has only
// the oversized key, or because their elements do not decide a test; see
// query/predicate/segment_predicate.h. They are read in the heap, tested with their whole values,
// and passed on as records, so the rest of the query takes them for pending rows.
#pragma once

#include "heap/reader.h"
#include "heap/tuple_keys.h"
#include "index/file/pending_list.h"
#include "query/counters.h"
#include "query/predicate/segment_predicate.h"
#include "query/work_share.h"

namespace plwah {

// It runs inside a pg::call, and so may ereport.
using RowVisitor = std::function<void(const PendingRow& row)>;

class RecheckedRows {
  public:
    // The query needs the values that the predicate compares, and those that are `wanted`. Pending
    // rows are rechecked here whatever `rechecks` says.
    RecheckedRows(const IndexFile& index, Snapshot snapshot, const Predicate& predicate,
                  AttributeMask wanted, Rechecks rechecks, Counters& counters);

    // Notes which of the segments have such rows.
    void find_segments(std::span<const SegmentEntry> segments);

    // Visits the matches among their rows. The visitor may narrow `blocks` meanwhile.
    void read_segments(const BlockRange& blocks, const RowVisitor& visit);

    // The same for all of the table's rows, when the index cannot be read.
    void read_table(const BlockRange& blocks, const RowVisitor& visit);

    // Visits a pending row that may match, or its whole values if it needs a recheck and passes.
    // May ereport.
    void pass_on(const PendingRow& row, const RowVisitor& visit) {
        if ((needed_ != 0 || may_need_recheck_) && needs_recheck(row.encoded))
            read_row(row.tid, visit);
        else
            visit(row);
    }

    // Lets go of the table.
    void finish_reading() { table_.reset(); }

  private:
    struct OpenTable {
        OpenTable(const IndexFile& index, Snapshot snapshot, AttributeMask attributes,
                  AttributeMask listed, Counters& counters);
        ~OpenTable();
        OpenTable(const OpenTable&) = delete;
        OpenTable& operator=(const OpenTable&) = delete;

        Relation relation;
        HeapReader rows;
        TupleKeys keys;
        ByteBuffer encoded;
    };

    bool needs_recheck(Bytes record) const;
    OpenTable& table();
    void read_row(Tid tid, const RowVisitor& visit);
    void test_tuple(Tid tid, HeapTuple tuple, const RowVisitor& visit);

    const IndexFile& index_;
    Snapshot snapshot_;
    const Predicate& predicate_;
    AttributeMask wanted_;
    Rechecks rechecks_;
    bool may_need_recheck_;
    Counters& counters_;
    AttributeMask needed_ = 0; // only those that can be oversized
    Vector<SegmentEntry> segments_;
    MemoryContext context_ = CurrentMemoryContext;
    pg::Owned<OpenTable> table_;
};

} // namespace plwah
