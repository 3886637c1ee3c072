// The payload of a row map entry: the TIDs of consecutive rows, heap block by heap block.
//
// A chunk is a series of stretches. Each starts with two varints: the distance from the block
// after the previous stretch (from block 0 in the first), and rows per block * 4 + form. Then:
//   form 0, offsets 1 to n   a varint count of consecutive blocks that are all alike
//   form 1, a list           n offsets of two bytes each; only here can one repeat
//   form 2, a mask           a varint count of bytes, then the bytes; bit i stands for offset i + 1
// Zero bytes pad the chunk to a multiple of 4.
#pragma once

#include "index/format/format.h"

#include <array>

namespace plwah {

class RowChunkWriter {
  public:
    // Blocks ascend, as do the offsets in each.
    void add_block(BlockNumber block, std::span<const std::uint16_t> offsets);
    std::size_t size() const { return bytes_.size(); }

    // The chunk; it is good until clear().
    Bytes finish();
    void clear();

  private:
    void flush_run();
    void start_stretch(BlockNumber block, std::size_t rows, unsigned form, BlockNumber blocks);
    void append_varint(std::uint32_t value);

    ByteBuffer bytes_;
    BlockNumber next_block_ = 0;
    // A run of blocks in form 0, with the same number of rows, that is not written yet.
    BlockNumber run_start_ = 0;
    BlockNumber run_blocks_ = 0;
    std::size_t run_rows_ = 0;
};

class RowChunkReader {
  public:
    struct Stretch {
        BlockNumber first_block = 0;
        BlockNumber blocks = 0;
        Row first_row = 0;
        Row end_row = 0;
        Row rows_per_block = 0;
    };

    // Starts on the chunk that holds rows [begin, end).
    void open(Bytes chunk, Row begin, Row end);
    bool next();
    const Stretch& stretch() const { return stretch_; }

    // The offsets of the rows in each block of the current stretch.
    std::span<const std::uint16_t> offsets();

  private:
    std::uint32_t read_varint();
    Bytes read_bytes(std::size_t size);
    void decode_offsets();

    Bytes rest_;
    Row end_row_ = 0;
    Stretch stretch_;
    unsigned form_ = 0;
    Bytes encoded_offsets_;
    bool decoded_ = false;
    std::array<std::uint16_t, max_tid_offset> offsets_;
};

} // namespace plwah
