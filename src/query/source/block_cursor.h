// Turning a set of a segment's row numbers into TIDs, one heap block at a time. Rows are numbered
// in TID order, so the blocks ascend, and the row map is consulted for each block rather than each
// row.
#pragma once

#include "query/predicate/segment_reader.h"

namespace plwah {

// The set and the row map's cursor have to outlive it.
class BlockCursor {
  public:
    BlockCursor(const RowSet& rows, RowMapCursor& row_map);

    // The next block with a member, or no_block.
    BlockNumber block() const { return block_; }

    // Passes over the blocks before this one.
    void skip_to(BlockNumber block);

    // Calls `visit` with the row number and the offset of each member on that block, and moves on.
    template <typename Visit>
    void take(Visit&& visit) {
        const BlockRows& on_block = row_map_.seek_row(rows_[position_]);
        const Row end = on_block.end();
        do {
            const Row row = rows_[position_];
            visit(row, on_block.offsets[row - on_block.first]);
        } while (advance() && rows_[position_] < end);
        find_block();
    }

  private:
    bool advance() {
        if (++position_ == count_) {
            count_ = reader_.read(rows_);
            position_ = 0;
        }
        return count_ > 0;
    }
    void find_block();

    RowSet::Reader reader_;
    RowMapCursor& row_map_;
    std::array<Row, 256> rows_;
    std::size_t count_ = 0;
    std::size_t position_ = 0;
    BlockNumber block_ = no_block;
};

} // namespace plwah
