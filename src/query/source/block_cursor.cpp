#include "query/source/block_cursor.h"

namespace plwah {

BlockCursor::BlockCursor(const RowSet& rows, RowMapCursor& row_map)
    : reader_(rows), row_map_(row_map), count_(reader_.read(rows_)) {
    find_block();
}

void BlockCursor::skip_to(BlockNumber block) {
    if (block_ >= block)
        return;
    const Row row = row_map_.first_row_from(block);
    position_ = std::lower_bound(&rows_[position_], rows_.data() + count_, row) - rows_.data();
    if (position_ == count_) {
        reader_.seek(row);
        count_ = reader_.read(rows_);
        position_ = 0;
    }
    find_block();
}

void BlockCursor::find_block() {
    const BlockNumber next = count_ > 0 ? row_map_.seek_row(rows_[position_]).block : no_block;
    require(block_ == no_block || next > block_, "the row map's heap blocks do not ascend");
    block_ = next;
}

} // namespace plwah
