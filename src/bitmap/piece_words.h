// The one way from a Piece to its words or its tree. The kernels check the words as they go, but
// they rely on the piece's range and alignment having been checked here.
#pragma once

#include <cstdint>

#include "base/malformed.h"
#include "bitmap/piece.h"
#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/short_words.h"

namespace plwah {

template <typename Word>
constexpr Codec codec_of = sizeof(Word) == 2   ? Codec::plwah16
                           : sizeof(Word) == 4 ? Codec::plwah32
                                               : Codec::plwah64;

// Pieces begin at multiples of this many rows.
template <typename Word>
constexpr unsigned piece_step = sizeof(Word) == 2 ? period_rows : Layout<Word>::group_bits;

// Checks all but the words themselves.
template <typename Word>
[[gnu::always_inline]] inline Operand<Word> words_of(const Piece& piece) {
    if (piece.codec != codec_of<Word>)
        throw Malformed("piece has an unexpected codec");
    if (piece.first_row > piece.end_row || piece.end_row > max_universe)
        throw Malformed("piece has an impossible range of rows");
    if (piece.first_row % piece_step<Word> != 0)
        throw Malformed("piece does not begin on a group boundary");
    if (piece.bytes.size() % sizeof(Word) != 0 ||
        reinterpret_cast<std::uintptr_t>(piece.bytes.data()) % alignof(Word) != 0)
        throw Malformed("piece is not made of whole words");
    std::span words(reinterpret_cast<const Word*>(piece.bytes.data()),
                    piece.bytes.size() / sizeof(Word));
    if (sizeof(Word) == 2 && !words.empty() && words.back() == 0)
        words = words.first(words.size() - 1); // the padding that ShortCutter adds
    return {words, piece.first_row / Layout<Word>::group_bits, piece.end_row};
}

// For a piece that meets a set: only the last group of the universe may be cut short.
[[gnu::always_inline]] inline void check_end(const Piece& piece, Row universe, unsigned step) {
    if (piece.end_row > universe)
        throw Malformed("piece ends past the last row");
    if (piece.end_row < universe && piece.end_row % step != 0)
        throw Malformed("piece does not end on a group boundary");
}

template <typename Word>
[[gnu::always_inline]] inline Operand<Word> words_of(const Piece& piece, Row universe) {
    check_end(piece, universe, piece_step<Word>);
    return words_of<Word>(piece);
}

// The tree's decoder checks the rest.
inline bsp::Tree tree_of(const Piece& piece) {
    if (piece.end_row > max_universe)
        throw Malformed("piece has an impossible range of rows");
    return {piece.first_row, piece.end_row, piece.bytes};
}

inline bsp::Tree tree_of(const Piece& piece, Row universe) {
    check_end(piece, universe, bsp::group_rows);
    return tree_of(piece);
}

} // namespace plwah
