// The one way from a Piece to its words or its tree.
#pragma once

#include <cstdint>

#include "base/malformed.h"
#include "bitmap/piece.h"
#include "bitmap/plwah/in_place.h"

namespace plwah {

template <typename Word>
constexpr Codec codec_of = sizeof(Word) == 4 ? Codec::plwah32 : Codec::plwah64;

// Checks all but the words themselves.
template <typename Word>
[[gnu::always_inline]] inline Operand<Word> words_of(const Piece& piece) {
    constexpr unsigned group_bits = Layout<Word>::group_bits;
    if (piece.codec != codec_of<Word>)
        throw Malformed("piece has an unexpected codec");
    if (piece.first_row > piece.end_row || piece.end_row > max_universe)
        throw Malformed("piece has an impossible range of rows");
    if (piece.first_row % group_bits != 0)
        throw Malformed("piece does not begin on a group boundary");
    if (piece.bytes.size() % sizeof(Word) != 0 ||
        reinterpret_cast<std::uintptr_t>(piece.bytes.data()) % alignof(Word) != 0)
        throw Malformed("piece is not made of whole words");
    return {{reinterpret_cast<const Word*>(piece.bytes.data()), piece.bytes.size() / sizeof(Word)},
            piece.first_row / group_bits,
            piece.end_row};
}

// For a piece that meets a set: only the last group of the universe may be cut short.
[[gnu::always_inline]] inline void check_end(const Piece& piece, Row universe,
                                             unsigned group_bits) {
    if (piece.end_row > universe)
        throw Malformed("piece ends past the last row");
    if (piece.end_row < universe && piece.end_row % group_bits != 0)
        throw Malformed("piece does not end on a group boundary");
}

template <typename Word>
[[gnu::always_inline]] inline Operand<Word> words_of(const Piece& piece, Row universe) {
    check_end(piece, universe, Layout<Word>::group_bits);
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
