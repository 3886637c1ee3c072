// The heap half of a scan: from candidates to the tuples that a snapshot sees.
#pragma once

#include "pg/storage/block_stream.h"
#include "query/source/row_stream.h"

extern "C" {
#include "access/htup.h"
#include "utils/snapshot.h"
}

namespace plwah {

// Finds the versions of candidates that a snapshot sees, following HOT chains. It tells
// serializable isolation about them too.
class HeapReader {
  public:
    HeapReader(Relation table, Snapshot snapshot, Counters& counters)
        : table_(table), snapshot_(snapshot), counters_(counters), blocks_(table) {}

    // The batch has to stay as it is while it is read.
    void start(const HeapBatch& batch);
    bool next_block();

    // The block that next_block() will go to, or no_block.
    BlockNumber upcoming_block() const {
        return batch_ != nullptr && position_ < batch_->blocks.size() ? batch_->blocks[position_]
                                                                      : no_block;
    }

    // The current block stays pinned, so the tuples stay where they are.
    Buffer buffer() const { return pinned_[(position_ - 1) % window]->get(); }
    std::span<const Candidate> candidates() const { return candidates_; }

    // One for each candidate; t_data is null if the snapshot sees no version.
    std::span<HeapTupleData> tuples() { return std::span(tuples_).first(candidates_.size()); }

  private:
    // A row is three cache misses in a chain: its buffer, its line pointer and its tuple. With
    // this many blocks pinned, one block's next miss overlaps those of the others.
    static constexpr std::size_t window = 3;

    void pin_next();
    void prefetch_tuples(std::size_t position) const;
    void find_versions(Buffer buffer, BlockNumber block);

    Relation table_;
    Snapshot snapshot_;
    Counters& counters_;
    pg::BlockStream blocks_;
    const HeapBatch* batch_ = nullptr;
    std::size_t position_ = 0;
    std::size_t pinned_until_ = 0;
    std::array<std::optional<pg::PinnedBuffer>, window> pinned_; // by position
    std::span<const Candidate> candidates_;
    Vector<HeapTupleData> tuples_;
};

} // namespace plwah
