// The row map, which translates between a segment's row numbers and heap TIDs. Both ascend
// together. Bitmaps count dense row numbers because a heap page seldom uses all its TIDs, and the
// gaps would spoil compression.
//
// The map is a tree whose ranks are row numbers, whose payloads are chunks (format/row_chunk.h),
// and whose keys are each chunk's last heap block.
#pragma once

#include "index/format/row_chunk.h"
#include "index/segment/tree.h"

namespace plwah {

class RowMapWriter {
  public:
    explicit RowMapWriter(PageWriter& pages) : tree_(pages, 4) {}

    // Returns the row's number. TIDs must not descend. One may repeat, when a merge cannot tell
    // which of two entries for it is stale; see Merger::is_superseded.
    Row add(Tid tid);
    BlockNumber finish();

    Row rows() const { return rows_; }
    BlockNumber first_block() const { return first_block_; }
    BlockNumber last_block() const { return last_.block; }

  private:
    void end_block();
    void end_chunk();

    TreeWriter tree_;
    RowChunkWriter chunk_;
    Vector<std::uint16_t> offsets_; // of the last block
    Row rows_ = 0;
    BlockNumber first_block_ = no_block;
    Tid last_{};
};

// A segment's rows on one heap block.
struct BlockRows {
    BlockNumber block = no_block;
    Row first = 0;
    std::span<const std::uint16_t> offsets;

    Row end() const { return first + offsets.size(); }
    Tid tid(Row row) const { return {block, offsets[row - first]}; }
};

// Seeks may come in any order, but are quickest in ascending order.
class RowMapCursor {
  public:
    RowMapCursor(const IndexFile& index, PageLink root, Row rows);

    // The block of a row of the segment. The result is good until the next seek.
    const BlockRows& seek_row(Row row) {
        // The subtraction is unsigned, so this also catches a row before the current block.
        if (row - current_.first >= current_.offsets.size())
            find_row(row);
        return current_;
    }

    // The first row on or after a heap block, or the number of rows if there is none.
    Row first_row_from(BlockNumber block);

  private:
    void find_row(Row row);
    void open_chunk();
    void next_stretch();

    TreeCursor tree_;
    RowChunkReader chunk_;
    bool is_open_ = false;
    BlockRows current_;
};

} // namespace plwah
