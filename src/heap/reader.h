// From the TIDs that an index gives to the tuples that a snapshot sees.
#pragma once

#include "index/format/format.h"
#include "pg/memory.h"
#include "pg/storage/block_stream.h"
#include "query/counters.h"

extern "C" {
#include "access/htup.h"
#include "utils/snapshot.h"
}

namespace plwah {

// A row to look at in the heap.
struct Candidate {
    std::uint16_t offset;
    // These two tell the caller where it has the row from.
    std::uint32_t input = 0;
    Row row = 0;
};

// The candidates of some heap blocks, in ascending order of block and offset.
struct CandidateList {
    Vector<BlockNumber> blocks;
    Vector<std::size_t> ends; // of each block's candidates
    Vector<Candidate> candidates;

    std::span<const Candidate> on_block(std::size_t position) const {
        return std::span(candidates)
            .first(ends[position])
            .subspan(position > 0 ? ends[position - 1] : 0);
    }
};

// Finds the versions of rows that a snapshot sees, following HOT chains. It tells serializable
// isolation about them too.
class HeapReader {
  public:
    HeapReader(Relation table, Snapshot snapshot, Counters& counters)
        : table_(table), snapshot_(snapshot), counters_(counters) {}

    // For rows that come in no order, and not while a list is being read. Null if the snapshot sees
    // no version. The tuple stays pinned until the next call.
    HeapTuple fetch(Tid tid);

    // The same for every offset of a block, from 1 on, as tuples() gives them.
    std::span<HeapTupleData> fetch_all(BlockNumber block);

    // Reads a list block by block, with prefetching. It has to stay as it is meanwhile.
    void start(const CandidateList& list);
    bool next_block();

    // The block that next_block() will go to, or no_block.
    BlockNumber upcoming_block() const {
        return list_ != nullptr && position_ < list_->blocks.size() ? list_->blocks[position_]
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

    void check_block(BlockNumber block) const;
    void read_block(std::span<const Candidate> candidates, BlockNumber block);
    void pin_next();
    void prefetch_tuples(std::size_t position) const;
    void find_versions(std::span<const Candidate> candidates, BlockNumber block);

    Relation table_;
    Snapshot snapshot_;
    Counters& counters_;
    MemoryContext context_ = CurrentMemoryContext;
    std::optional<pg::BlockStream> blocks_; // from the first list on
    const CandidateList* list_ = nullptr;
    std::size_t position_ = 0;
    std::size_t pinned_until_ = 0;
    std::array<std::optional<pg::PinnedBuffer>, window> pinned_; // by position
    std::span<const Candidate> candidates_;
    Vector<HeapTupleData> tuples_;
};

} // namespace plwah
