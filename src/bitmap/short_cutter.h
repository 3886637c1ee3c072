// Cuts a bitmap of 16-bit words into pieces.
//
// A piece must begin on a period, where a word rarely does, so a fill that reaches over the cut is
// parted. Each piece is canonical by itself, and an odd number of words is followed by a zero word,
// because the index keeps pieces at multiples of 4 bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "base/memory.h"
#include "bitmap/piece.h"
#include "bitmap/plwah/short_words.h"

namespace plwah {

class ShortCutter {
  public:
    // Enough for a long fill and then a period of literals, so that no piece is empty.
    static constexpr std::size_t least_room = 128;

    static std::size_t padded_bytes(std::size_t words) {
        return (words + words % 2) * sizeof(ShortWord);
    }

    void rewind() {
        next_ = {};
        first_group_ = 0;
    }

    // As RowCollector::next_piece. Takes the same canonical words each time.
    std::optional<Piece> next_piece(std::span<const ShortWord> words, Row universe,
                                    std::size_t room);

  private:
    void append_part(std::span<const ShortWord> words, std::uint64_t from, std::uint64_t to);

    Progress next_ = {};            // up to the word in whose groups the next piece begins
    std::uint64_t first_group_ = 0; // of that piece
    Vector<ShortWord> piece_;
};

} // namespace plwah
