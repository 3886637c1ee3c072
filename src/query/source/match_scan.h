// A scan of one index for the rows of its table that match, as PlwahScan runs it.
#pragma once

#include "query/filter/operand_choice.h"
#include "query/pending/matches.h"
#include "query/source/index_only.h"
#include "query/source/row_stream.h"

namespace plwah {

// The visible rows of a table for which a predicate is true, in heap order, and some for which the
// caller has to find that out. Its memory comes from the context that is current when it is made.
class MatchScan {
  public:
    MatchScan(Relation table, Relation index, Snapshot snapshot, SharedWork* shared,
              Counters& counters);

    const IndexFile& index() const { return index_; }
    void start(Predicate predicate, Recheck recheck);

    // Before the first row: says that nothing but these attributes is needed of a row.
    void allow_index_only(std::span<const Attribute> attributes);

    // A row is either a tuple, which is in buffer(), or else the values of those attributes.
    bool next() {
        for (;;) {
            while (!tuples_.empty()) {
                tuple_ = &tuples_.front();
                tuples_ = tuples_.subspan(1);
                if (tuple_->t_data != nullptr)
                    return true;
            }
            tuple_ = nullptr;
            if (const auto values =
                    index_only_ ? index_only_->next_before(heap_.upcoming_block()) : std::nullopt) {
                values_ = *values;
                return true;
            }
            if (heap_.next_block())
                tuples_ = heap_.tuples();
            else if (!next_list())
                return false;
        }
    }
    HeapTuple tuple() const { return tuple_; }
    Buffer buffer() const { return heap_.buffer(); }
    std::span<const NullableDatum> values() const { return values_; }

    // Whether the predicate may be false for the last tuple.
    bool needs_recheck() const { return candidate().input == inexact_input; }

    // The TID that the index has for the last tuple, which is that of its HOT chain's root.
    Tid indexed_tid() const { return {tid_of(tuple_->t_self).block, candidate().offset}; }

  private:
    enum Input : std::uint32_t { exact_input, inexact_input, first_index_only_input };

    const Candidate& candidate() const {
        return heap_.candidates()[heap_.candidates().size() - tuples_.size() - 1];
    }
    bool next_list();
    bool fill_list(BlockRange range);
    bool fill_from_stream(BlockRange range);
    void read_pending_window(BlockNumber begin);
    pg::Owned<StreamInput> open_segment(const SegmentEntry& entry);

    Relation table_;
    IndexFile index_;
    Snapshot snapshot_;
    Counters& counters_;
    MemoryContext context_ = CurrentMemoryContext;
    Predicate predicate_ = Predicate::constant(false);
    Recheck recheck_;
    Rechecks rechecks_ = Rechecks::separate;
    WorkShare work_;
    std::optional<BlockRange> unread_;
    std::optional<RowStream> stream_;
    std::optional<PendingMatches> pending_; // of the stream's manifest
    BlockNumber window_end_ = 0;            // the stream has the pending rows before this block
    std::size_t list_blocks_ = 4;
    CandidateList list_;
    BlockNumber list_end_ = 0;
    HeapReader heap_;
    std::span<HeapTupleData> tuples_;
    HeapTuple tuple_ = nullptr;

    pg::Owned<IndexOnlyRows> index_only_;
    AttributeMask outputs_ = 0; // of index-only rows
    std::uint32_t next_input_ = first_index_only_input;
    std::span<const NullableDatum> values_;
};

} // namespace plwah
