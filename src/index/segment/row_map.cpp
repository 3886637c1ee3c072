#include "index/segment/row_map.h"

namespace plwah {

namespace {

// This balances time against space: a lookup decodes half a chunk on average, and each chunk costs
// 12 bytes of tree entry.
constexpr std::size_t row_chunk_size = 64;

} // namespace

Row RowMapWriter::add(Tid tid) {
    if (rows_ == 0) {
        first_block_ = tid.block;
    } else {
        require(last_ <= tid && offsets_.size() < max_tid_offset,
                "a segment's heap TIDs do not ascend");
        if (tid.block != last_.block)
            end_block();
    }
    offsets_.push_back(tid.offset);
    last_ = tid;
    return rows_++;
}

BlockNumber RowMapWriter::finish() {
    chunk_.add_block(last_.block, offsets_);
    end_chunk();
    return tree_.finish();
}

void RowMapWriter::end_block() {
    chunk_.add_block(last_.block, offsets_);
    offsets_.clear();
    if (chunk_.size() >= row_chunk_size)
        end_chunk();
}

void RowMapWriter::end_chunk() {
    tree_.add({.key = {bytes_of(last_.block), false}, .payload = chunk_.finish(), .end = rows_});
    chunk_.clear();
}

RowMapCursor::RowMapCursor(const IndexFile& index, PageLink root, Row rows) : tree_(index, root) {
    require(tree_.end() == rows, "the row map does not have its segment's number of rows");
}

void RowMapCursor::find_row(Row row) {
    if (!is_open_ || row < chunk_.stretch().first_row || row >= tree_.entry().end) {
        require(tree_.seek_rank(row), "a row is missing from the row map");
        open_chunk();
    }
    while (row >= chunk_.stretch().end_row)
        next_stretch();

    const RowChunkReader::Stretch& stretch = chunk_.stretch();
    const BlockNumber blocks_before = (row - stretch.first_row) / stretch.rows_per_block;
    current_ = {.block = stretch.first_block + blocks_before,
                .first = stretch.first_row + blocks_before * stretch.rows_per_block,
                .offsets = chunk_.offsets()};
}

Row RowMapCursor::first_row_from(BlockNumber block) {
    current_ = {};
    if (!is_open_ || block < chunk_.stretch().first_block ||
        block > load<BlockNumber>(tree_.entry().key.bytes)) {
        is_open_ = false;
        if (!tree_.seek([&](const Key& last) { return load<BlockNumber>(last.bytes) < block; }))
            return tree_.end();
        open_chunk();
    }
    while (block >= chunk_.stretch().first_block + chunk_.stretch().blocks)
        next_stretch();

    const RowChunkReader::Stretch& stretch = chunk_.stretch();
    const BlockNumber blocks_before = std::max(block, stretch.first_block) - stretch.first_block;
    return stretch.first_row + blocks_before * stretch.rows_per_block;
}

void RowMapCursor::open_chunk() {
    chunk_.open(tree_.entry().payload, tree_.entry().begin, tree_.entry().end);
    next_stretch();
    is_open_ = true;
}

void RowMapCursor::next_stretch() {
    require(chunk_.next(), "a chunk of the row map ends early");
}

} // namespace plwah
