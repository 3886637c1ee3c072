// The input of the target for PLWAH words begins with this, and the words follow.
#pragma once

#include <cstdint>

namespace plwah::fuzz {

struct WordsHeader {
    static constexpr std::uint8_t size_mask = 3; // 1 for 32-bit words, 2 for 64, else 16
    static constexpr std::uint8_t not_last = 4;  // the universe goes on after the piece

    std::uint8_t flags;
    std::uint8_t first_step; // the first row, in the steps at which a piece may begin
    std::uint16_t rows;

    unsigned word_bytes() const { return 2U << (flags & size_mask) % 3; }
};

} // namespace plwah::fuzz
