// What the writer and the readers of BSP trees (after Pigeon and Wu) agree on.
// docs/internals/bitmaps.md specifies the bits; all of this is stored on disk.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "bitmap/plwah/words.h"

namespace plwah::bsp {

inline constexpr std::uint64_t max_rows = std::uint64_t{1} << 32;

// The smallest node is a group of PLWAH32, so that leaves and pieces meet words without shifting.
inline constexpr unsigned group_rows = Layout<std::uint32_t>::group_bits;
inline constexpr unsigned root_height = 28;
static_assert(std::uint64_t{group_rows} << root_height >= max_rows);

// Bounds the search in a compressed set, and the memory for listing one.
inline constexpr unsigned max_set_members = 512;

inline constexpr unsigned padding_bits = 32; // a piece is a whole number of these

enum class Kind : std::uint8_t { empty, full, bitmap, set };

// The height of the tallest node that begins at the group.
constexpr unsigned height_at(std::uint32_t group) {
    return std::countr_zero(group | std::uint32_t{1} << root_height);
}

// 2^height groups, less the rows from `limit` on.
struct Node {
    std::uint32_t first_group;
    unsigned height;
    std::uint64_t limit;

    std::uint64_t first_row() const { return std::uint64_t{first_group} * group_rows; }
    std::uint64_t end_row() const {
        return std::min(first_row() + (std::uint64_t{group_rows} << height), limit);
    }
    std::uint64_t rows() const { return end_row() - first_row(); }
    std::uint32_t end_group() const { return Layout<std::uint32_t>::groups_for(end_row()); }
    bool exists() const { return first_row() < limit; }

    Node left() const { return {first_group, height - 1, limit}; }
    Node right() const { return {first_group + (1U << (height - 1)), height - 1, limit}; }
};

// The low bits of each gap that a compressed set stores as they are: its Rice parameter.
constexpr unsigned remainder_bits(std::uint64_t rows, std::uint32_t members) {
    return std::bit_width((rows - members) / members | 1) - 1;
}

} // namespace plwah::bsp
