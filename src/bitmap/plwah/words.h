// The layout of PLWAH words (Deliege and Pedersen, EDBT 2010), of 16, 32 or 64 bits.
//
// A bitmap is cut into groups of one bit less than a word. A word whose top bit is clear is a
// literal, and holds one group. Any other is a fill: from the top down it has the value of its
// groups' bits, a position list, and the number of those groups. If the list is not empty, the word
// also stands for the next group, which differs from the fill in the listed bits. A count that is
// too large for one word takes two fills, low half first, which are called an adaptive counter.
#pragma once

#include <bit>
#include <cstdint>
#include <type_traits>

namespace plwah {

using Row = std::uint32_t; // a row number in a segment
inline constexpr Row max_universe = Row{1} << 24;

// Members of any bitmap lie below this, so that every run fits an adaptive counter of 32 bits.
inline constexpr std::uint64_t member_limit = std::uint64_t{1} << 54;

template <typename Word>
struct Layout {
    static_assert(std::is_unsigned_v<Word> && sizeof(Word) >= 2 && sizeof(Word) <= 8);

    static constexpr unsigned group_bits = sizeof(Word) * 8 - 1;
    static constexpr unsigned slots = sizeof(Word) == 8 ? 5 : 1; // entries of a position list
    static constexpr unsigned slot_bits = std::bit_width(group_bits);
    static constexpr unsigned count_bits = group_bits - 1 - slots * slot_bits;

    static constexpr Word fill_flag = Word{1} << group_bits;
    static constexpr Word ones_flag = fill_flag >> 1;
    static constexpr Word full_group = fill_flag - 1;
    static constexpr Word count_mask = (Word{1} << count_bits) - 1;
    static constexpr Word list_mask = (ones_flag - 1) & ~count_mask;

    // The two kinds of fill, with no count and no positions.
    static constexpr Word zero_fill = fill_flag;
    static constexpr Word one_fill = fill_flag | ones_flag;

    static constexpr bool is_fill(Word word) { return (word & fill_flag) != 0; }
    static constexpr Word kind(Word word) { return word & one_fill; }
    static constexpr bool has_list(Word fill) { return (fill & list_mask) != 0; }

    // Whether the word is a fill of this kind with an empty position list.
    static constexpr bool is_bare(Word word, Word fill_kind) {
        return (word & ~count_mask) == fill_kind;
    }

    // Canonical form merges adjacent fills, so two of a kind in a row are an adaptive counter.
    static constexpr bool is_low_half(Word word, Word next) {
        return is_fill(next) && is_bare(word, kind(next));
    }

    // Whether a bitmap of so many groups may have adaptive counters. With 16 bits the answer is
    // always yes, so that a word means the same however long its piece is.
    static constexpr bool has_adaptive_counters(std::uint64_t groups) {
        return sizeof(Word) == 2 || groups > count_mask;
    }

    // The groups that a word stands for, unless it is half of an adaptive counter. Literals and
    // fills alternate unpredictably, so the fill flag is made into a mask rather than tested.
    static constexpr Word length(Word word) {
        const Word fill = Word{0} - (word >> group_bits);
        return 1 + (((word & count_mask) - Word{!has_list(word)}) & fill);
    }

    static constexpr unsigned slot_shift(unsigned slot) {
        return count_bits + (slots - 1 - slot) * slot_bits;
    }

    // The bits in which the group after a fill differs from the fill. A position is a bit's index
    // plus one, so an unused slot sets bit 0, which the last shift drops.
    static constexpr Word listed_bits(Word fill) {
        Word bits = 0;
#pragma GCC unroll 5
        for (unsigned slot = 0; slot < slots; ++slot)
            bits |= Word{1} << ((fill >> slot_shift(slot)) & group_bits);
        return bits >> 1;
    }

    // The last of the groups that a word stands for.
    static constexpr Word last_group(Word word) {
        if (!is_fill(word))
            return word;
        return (kind(word) == one_fill ? full_group + 0 : 0) ^ listed_bits(word);
    }

    // The position list that names these bits, or 0 if they are too many.
    static constexpr Word list_of(Word bits) {
        Word list = 0;
#pragma GCC unroll 5
        for (unsigned slot = 0; slot < slots; ++slot) {
            // Once the bits run out the flag is found, and its position wraps to "none".
            const auto position = static_cast<Word>(std::countr_zero<Word>(bits | fill_flag) + 1);
            list |= (position & group_bits) << slot_shift(slot);
            bits &= bits - 1;
        }
        // Bits that are left over did not fit, and make this mask zero.
        return list & (Word{0} - Word{bits == 0});
    }

    static constexpr Word bits_below(unsigned position) {
        return (Word{1} << position) - 1;
    }

    static constexpr std::uint64_t groups_for(std::uint64_t positions) {
        return (positions + group_bits - 1) / group_bits;
    }
};

// Groups [first, end), which all hold the same bits. Only full groups come several to a run.
template <typename Word>
struct Run {
    std::uint64_t first;
    std::uint64_t end;
    Word bits;
};

enum class Op : std::uint8_t { unite, intersect, toggle, subtract }; // OR, AND, XOR, AND NOT

template <Op op, typename Word>
constexpr Word combine_bits(Word left, Word right) {
    if constexpr (op == Op::unite)
        return left | right;
    else if constexpr (op == Op::intersect)
        return left & right;
    else if constexpr (op == Op::toggle)
        return left ^ right;
    else
        return left & ~right;
}

} // namespace plwah
