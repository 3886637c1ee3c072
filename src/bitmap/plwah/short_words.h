// How 16-bit words relate to the 31-bit groups of the sets that they are applied to.
//
// The two sizes of group begin together every 465 rows, which is called a period. A piece of 16-bit
// words begins on a period, so no group of a set is shared between two pieces.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "bitmap/plwah/words.h"

namespace plwah {

using ShortWord = std::uint16_t;
using ShortLayout = Layout<ShortWord>;

using SetWord = std::uint32_t;
using SetLayout = Layout<SetWord>;

inline constexpr unsigned period_rows = ShortLayout::group_bits * SetLayout::group_bits;
inline constexpr unsigned period_short_groups = period_rows / ShortLayout::group_bits;
inline constexpr unsigned period_set_groups = period_rows / SetLayout::group_bits;

// The most groups that an adaptive counter of 16-bit words holds, which is a little less than the
// largest universe has.
inline constexpr std::uint32_t longest_short_fill = (1U << 2 * ShortLayout::count_bits) - 1;

// The same rows as runs of a set's groups: the part of a first group, whole groups, and the part of
// a last one. A run that is not needed has no bits, and its groups may not exist.
constexpr std::array<Run<SetWord>, 3> in_set_groups(const Run<ShortWord>& run) {
    constexpr unsigned size = SetLayout::group_bits;
    const std::uint64_t first = run.first * ShortLayout::group_bits / size;
    const unsigned shift = run.first * ShortLayout::group_bits % size;
    if (run.end - run.first == 1) {
        const SetWord bits = run.bits;
        return {{{first, first + 1, bits << shift & SetLayout::full_group},
                 {},
                 {first + 1, first + 2, bits >> (size - shift)}}};
    }
    const std::uint64_t last = run.end * ShortLayout::group_bits / size;
    const SetWord head = SetLayout::full_group & ~SetLayout::bits_below(shift);
    const SetWord tail = SetLayout::bits_below(run.end * ShortLayout::group_bits % size);
    if (first == last)
        return {{{first, first + 1, head & tail}, {}, {}}};
    return {{{first, first + 1, head},
             {first + 1, last, first + 1 < last ? SetLayout::full_group + 0 : 0},
             {last, last + 1, tail}}};
}

// Turns whole periods of uncompressed 15-bit groups into 31-bit groups. Because 31 is 2 * 15 + 1,
// group i of a period begins at bit i of short group 2i, and ends within the second after that.
inline void to_set_groups(const ShortWord* in, std::size_t periods, SetWord* out) {
    constexpr unsigned size = ShortLayout::group_bits;
    for (; periods > 0; --periods, in += period_short_groups) {
        for (std::size_t i = 0; i < period_set_groups; ++i) {
            const SetWord two = in[2 * i] | SetWord{in[2 * i + 1]} << size;
            *out++ = (two >> i | SetWord{in[2 * i + 2]} << (2 * size - i)) & SetLayout::full_group;
        }
    }
}

// The way back.
inline void to_short_groups(const SetWord* in, std::size_t periods, ShortWord* out) {
    for (; periods > 0; --periods) {
        std::uint64_t bits = 0;
        unsigned held = 0;
        for (std::size_t i = 0; i < period_short_groups; ++i) {
            if (held < ShortLayout::group_bits) {
                bits |= std::uint64_t{*in++} << held;
                held += SetLayout::group_bits;
            }
            *out++ = bits & ShortLayout::full_group;
            bits >>= ShortLayout::group_bits;
            held -= ShortLayout::group_bits;
        }
    }
}

} // namespace plwah
