#include "bitmap/planes/byte_planes.h"

#include <algorithm>

namespace plwah {

namespace {

template <unsigned width>
unsigned value_at(const std::uint8_t* bytes, std::size_t row) {
    constexpr unsigned per_byte = 8 / width;
    return bytes[row / per_byte] >> (row % per_byte * width) & ((1U << width) - 1);
}

template <unsigned width>
void add_values(const std::uint8_t* bytes, unsigned shift, Row first_row, std::span<const Row> rows,
                Code* __restrict codes) {
    for (std::size_t at = 0; at < rows.size(); ++at)
        codes[at] += Code{value_at<width>(bytes, rows[at] - first_row)} << shift;
}

} // namespace

void write_plane(Plane plane, std::span<const Code> codes, Code least, std::uint8_t* bytes) {
    std::fill_n(bytes, plane.bytes_for(codes.size()), 0);
    const Code bits = (Code{1} << plane.bits) - 1;
    if (plane.width == 8) {
        for (std::size_t row = 0; row < codes.size(); ++row)
            bytes[row] = static_cast<std::uint8_t>((codes[row] - least) >> plane.shift & bits);
        return;
    }
    for (std::size_t row = 0; row < codes.size(); ++row)
        bytes[row * plane.width / 8] |= ((codes[row] - least) & bits) << (row * plane.width % 8);
}

void add_from_plane(Plane plane, const std::uint8_t* bytes, Row first_row,
                    std::span<const Row> rows, Code* codes) {
    switch (plane.width) {
    case 1:
        return add_values<1>(bytes, 0, first_row, rows, codes);
    case 2:
        return add_values<2>(bytes, 0, first_row, rows, codes);
    case 4:
        return add_values<4>(bytes, 0, first_row, rows, codes);
    default:
        return add_values<8>(bytes, plane.shift, first_row, rows, codes);
    }
}

std::size_t list_mask(std::span<const MaskWord> mask, Row first_row, Row* rows) {
    std::size_t count = 0;
    for (MaskWord bits : mask) {
        for (; bits != 0; bits &= bits - 1)
            rows[count++] = first_row + std::countr_zero(bits);
        first_row += mask_word_rows;
    }
    return count;
}

void unpack_plane(const std::uint8_t* packed, unsigned width, std::size_t words,
                  std::uint8_t* bytes) {
    for (std::size_t row = 0; row < words * mask_word_rows; ++row)
        bytes[row] = packed[row * width / 8] >> (row * width % 8) & ((1U << width) - 1);
}

void mark_range(const std::uint8_t* bytes, std::size_t words, ByteRange range, MaskWord* inside,
                MaskWord* on_edge) {
    for (std::size_t row = 0; row < words * mask_word_rows; ++row) {
        const std::uint8_t value = bytes[row];
        const std::size_t word = row / mask_word_rows;
        const unsigned bit = row % mask_word_rows;
        inside[word] |= MaskWord{range.low <= value && value <= range.high} << bit;
        if (on_edge != nullptr)
            on_edge[word] |= MaskWord{value == range.edges[0] || value == range.edges[1]} << bit;
    }
}

} // namespace plwah
