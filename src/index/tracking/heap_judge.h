// Finding out from the heap what can be settled about a row.
//
// A row is the HOT chain at an index entry's TID, of which every snapshot sees at most one version.
// This is not a snapshot's test of visibility: it also tells whether a running transaction has a
// hand in the row, and it leaves no trace for serializable isolation.
#pragma once

#include "index/format/ledger.h"
#include "pg/storage/visibility_map.h"

extern "C" {
#include "access/htup.h"
#include "utils/snapshot.h"
}

namespace plwah {

class HeapJudge {
  public:
    // If `may_assume_commit`, the current transaction's changes count as committed. Otherwise they
    // leave their rows unsettled.
    HeapJudge(Relation table, Snapshot snapshot, bool may_assume_commit);

    // The states of the rows at some offsets of a block, for every snapshot past this one. A row
    // that is called visible has not been removed by anyone so far.
    void judge(BlockNumber block, std::span<const std::uint16_t> offsets, RowState* states);
    RowState judge(Tid tid);

    bool has_assumed_commit() const { return has_assumed_commit_; }

    // Of heap pages that were read. Asking the visibility map counts as a small part of one.
    double pages_read() const { return pages_read_; }

  private:
    enum class Outcome { committed, aborted, running };

    RowState judge_chain(Page page, OffsetNumber root);
    RowState judge_insertion(HeapTupleHeader tuple);
    Outcome outcome_of(TransactionId xid, bool hinted_committed);

    Relation table_;
    Snapshot snapshot_;
    bool may_assume_commit_;
    bool has_assumed_commit_ = false;
    double pages_read_ = 0;
    BlockNumber blocks_ = 0; // the table has at least these
    pg::VisibilityMap map_;
    BufferAccessStrategy strategy_;
};

} // namespace plwah
