#include "index/format/row_chunk.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace plwah {

namespace {

enum ChunkForm : unsigned { prefix_form, list_form, mask_form };

constexpr auto prefix_offsets = [] {
    std::array<std::uint16_t, max_tid_offset> offsets{};
    std::iota(offsets.begin(), offsets.end(), 1);
    return offsets;
}();

} // namespace

void RowChunkWriter::add_block(BlockNumber block, std::span<const std::uint16_t> offsets) {
    const bool repeats = std::ranges::adjacent_find(offsets) != offsets.end();
    const bool is_prefix = !repeats && offsets.back() == offsets.size();
    if (is_prefix && offsets.size() == run_rows_ && block == run_start_ + run_blocks_) {
        ++run_blocks_;
        return;
    }
    flush_run();

    const std::size_t mask_size = (offsets.back() + 7) / 8;
    if (is_prefix) {
        run_start_ = block;
        run_blocks_ = 1;
        run_rows_ = offsets.size();
    } else if (repeats || offsets.size_bytes() <= mask_size + 1) {
        start_stretch(block, offsets.size(), list_form, 1);
        bytes_.append(std::as_bytes(offsets));
    } else {
        start_stretch(block, offsets.size(), mask_form, 1);
        append_varint(mask_size);
        std::byte* const mask = bytes_.extend(mask_size);
        std::fill_n(mask, mask_size, std::byte{0});
        for (const std::uint16_t offset : offsets)
            mask[(offset - 1) / 8] |= std::byte{1} << ((offset - 1) % 8);
    }
}

Bytes RowChunkWriter::finish() {
    flush_run();
    bytes_.pad_to(4);
    return bytes_.bytes();
}

void RowChunkWriter::clear() {
    bytes_.clear();
    next_block_ = 0;
}

void RowChunkWriter::flush_run() {
    if (run_rows_ == 0)
        return;
    start_stretch(run_start_, run_rows_, prefix_form, run_blocks_);
    append_varint(run_blocks_);
    run_rows_ = 0;
}

void RowChunkWriter::start_stretch(BlockNumber block, std::size_t rows, unsigned form,
                                   BlockNumber blocks) {
    append_varint(block - next_block_);
    append_varint(rows * 4 + form);
    next_block_ = block + blocks;
}

void RowChunkWriter::append_varint(std::uint32_t value) {
    for (; value >= 0x80; value >>= 7)
        *bytes_.extend(1) = static_cast<std::byte>(value | 0x80);
    *bytes_.extend(1) = static_cast<std::byte>(value);
}

void RowChunkReader::open(Bytes chunk, Row begin, Row end) {
    rest_ = chunk;
    end_row_ = end;
    stretch_ = {.first_row = begin, .end_row = begin};
}

bool RowChunkReader::next() {
    if (stretch_.end_row == end_row_)
        return false;

    const std::uint64_t block =
        std::uint64_t{stretch_.first_block} + stretch_.blocks + read_varint();
    const std::uint32_t rows_and_form = read_varint();
    const Row rows = rows_and_form / 4;
    BlockNumber blocks = 1;
    form_ = rows_and_form % 4;
    if (form_ == prefix_form)
        blocks = read_varint();
    else if (form_ == list_form)
        encoded_offsets_ = read_bytes(rows * sizeof(std::uint16_t));
    else if (form_ == mask_form)
        encoded_offsets_ = read_bytes(read_varint());
    else
        throw Malformed("the row map has a stretch of unknown form");

    require(blocks > 0 && block + blocks <= no_block, "the row map has an impossible heap block");
    require(rows > 0 && rows <= max_tid_offset &&
                std::uint64_t{rows} * blocks <= end_row_ - stretch_.end_row,
            "the row map has an impossible number of rows");
    stretch_ = {.first_block = static_cast<BlockNumber>(block),
                .blocks = blocks,
                .first_row = stretch_.end_row,
                .end_row = stretch_.end_row + rows * blocks,
                .rows_per_block = rows};
    decoded_ = false;
    return true;
}

std::span<const std::uint16_t> RowChunkReader::offsets() {
    if (form_ == prefix_form)
        return std::span(prefix_offsets).first(stretch_.rows_per_block);
    if (!decoded_)
        decode_offsets();
    return std::span(offsets_).first(stretch_.rows_per_block);
}

void RowChunkReader::decode_offsets() {
    const char* const fault = "the row map has impossible offsets";
    std::size_t count = 0;
    if (form_ == list_form) {
        for (std::uint16_t previous = 1; count < stretch_.rows_per_block; ++count) {
            const auto offset = load<std::uint16_t>(encoded_offsets_, count * 2);
            require(offset >= previous && offset <= max_tid_offset, fault);
            offsets_[count] = previous = offset;
        }
    } else {
        require(encoded_offsets_.size() <= max_tid_offset / 8, fault);
        for (std::size_t byte = 0; byte < encoded_offsets_.size(); ++byte)
            for (auto bits = static_cast<unsigned>(encoded_offsets_[byte]); bits != 0;
                 bits &= bits - 1)
                offsets_[count++] = byte * 8 + std::countr_zero(bits) + 1;
    }
    require(count == stretch_.rows_per_block, fault);
    decoded_ = true;
}

std::uint32_t RowChunkReader::read_varint() {
    std::uint32_t value = 0;
    for (unsigned shift = 0; shift < 32; shift += 7) {
        const auto byte = static_cast<std::uint32_t>(read_bytes(1)[0]);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    throw Malformed("the row map has an overlong number");
}

Bytes RowChunkReader::read_bytes(std::size_t size) {
    const Bytes bytes = slice(rest_, 0, size);
    rest_ = rest_.subspan(size);
    return bytes;
}

} // namespace plwah
