#pragma once

#include "query/filter/operand_choice.h"
#include "query/pending/matches.h"
#include "query/scan/heap_reader.h"

namespace plwah {

// The visible rows of a table for which a predicate is true, in heap order, and some for which the
// caller has to find that out. Its memory comes from the context that is current when it is made.
class MatchScan {
  public:
    MatchScan(Relation table, Relation index, Snapshot snapshot, SharedWork* shared,
              Counters& counters);

    const IndexFile& index() const { return index_; }
    void start(Predicate predicate, Recheck recheck);

    // Null at the end. The tuple is in buffer().
    HeapTuple next() {
        for (;;) {
            while (!tuples_.empty()) {
                HeapTuple tuple = &tuples_.front();
                tuples_ = tuples_.subspan(1);
                if (tuple->t_data != nullptr)
                    return tuple;
            }
            if (!next_block())
                return nullptr;
        }
    }
    Buffer buffer() const { return heap_.buffer(); }

    // Whether the predicate may be false for the last tuple.
    bool needs_recheck() const {
        const std::span<const Candidate> candidates = heap_.candidates();
        return candidates[candidates.size() - tuples_.size() - 1].source == inexact_source;
    }

  private:
    enum Source : std::uint32_t { exact_source, inexact_source };

    bool next_block();
    bool next_batch();
    bool fill_batch(BlockRange range);
    bool fill_from_stream(BlockRange range);
    void read_pending_window(BlockNumber begin);
    pg::Owned<RowSource> open_segment(const SegmentEntry& entry);

    IndexFile index_;
    Snapshot snapshot_;
    Counters& counters_;
    MemoryContext context_ = CurrentMemoryContext;
    Predicate predicate_ = Predicate::constant(false);
    Recheck recheck_;
    WorkShare work_;
    std::optional<BlockRange> unread_;
    std::optional<RowStream> stream_;
    std::optional<PendingMatches> pending_; // of the stream's manifest
    BlockNumber window_end_ = 0;            // the stream has the pending rows before this block
    std::size_t batch_blocks_ = 4;
    HeapBatch batch_;
    HeapReader heap_;
    std::span<HeapTupleData> tuples_;
};

} // namespace plwah
