// From a list of rows to PLWAH words, without a branch on each row.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "bitmap/plwah/encoder.h"
#include "bitmap/plwah/read_ahead.h"

namespace plwah {

inline constexpr std::size_t groups_per_put = 256;

// The rows ascend, and lie below max_universe.
template <typename Word>
[[gnu::noinline]] void encode_list(std::span<const Row> rows, Encoder<Word>& encoder) {
    using L = Layout<Word>;
    // Rounding the reciprocal up adds less than row / 2^32 to the quotient. Under this bound that
    // is less than 1 / group_bits, and so never carries it to the next integer.
    constexpr std::uint64_t reciprocal = (std::uint64_t{1} << 32) / L::group_bits + 1;
    static_assert(std::uint64_t{max_universe} * L::group_bits < std::uint64_t{1} << 32);

    std::array<std::uint32_t, groups_per_put> groups;
    std::array<Word, groups_per_put> bits;
    for (std::size_t at = 0; at < rows.size(); at += groups_per_put) {
        std::size_t last = 0;
        std::uint32_t last_group = rows[at] / L::group_bits;
        Word gathered = 0;
        for_each_read_ahead(
            std::min(groups_per_put, rows.size() - at), [&](std::size_t i) { return rows[at + i]; },
            [&](std::uint64_t row) {
                const std::uint32_t group = row * reciprocal >> 32;
                const Word is_new = group != last_group;
                // Every row stores its group. For a new group the mask is zero and drops the bits
                // gathered so far; otherwise it is all ones.
                last += is_new;
                gathered = (gathered & (is_new - 1)) | Word{1} << (row - group * L::group_bits);
                groups[last] = last_group = group;
                bits[last] = gathered;
            });
        encoder.put_groups({groups.data(), last + 1}, bits.data());
    }
}

} // namespace plwah
