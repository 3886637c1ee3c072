// AND, OR, XOR and AND NOT of two compressed bitmaps: the paper's CCOR. The operands need not be
// canonical, and the result is. Words that cannot matter may be skipped unchecked.
#pragma once

#include <algorithm>
#include <span>

#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/encoder.h"
#include "bitmap/plwah/words.h"

namespace plwah {

// Moves the decoder's groups before `end` to the sink, an Encoder or a Counter.
template <typename Word, typename Sink>
void copy_runs(Decoder<Word>& from, std::uint64_t end, Sink& sink) {
    while (from.run().first < end) {
        const std::uint64_t stop = std::min(from.run().end, end);
        sink.put({from.run().first, stop, from.run().bits});
        from.consume(stop);
    }
}

// Gives the sink `left op right` for the groups before `end`, where the right operand ends at the
// latest. The left one stops there and can be merged further. The time follows the number of words.
template <Op op, typename Word, typename Sink>
void merge_runs(Decoder<Word>& left, Decoder<Word>& right, std::uint64_t end, Sink& sink) {
    constexpr bool keeps_left = op != Op::intersect;
    constexpr bool keeps_right = op == Op::unite || op == Op::toggle;

    while (left.run().first < end) {
        const Run<Word>& a = left.run();
        const Run<Word>& b = right.run();
        if (a.first < b.first) {
            if constexpr (keeps_left)
                copy_runs(left, std::min(b.first, end), sink);
            else
                left.skip_to(std::min(b.first, end));
        } else if (b.first < a.first) {
            if constexpr (keeps_right)
                copy_runs(right, a.first, sink);
            else
                right.skip_to(a.first);
        } else {
            const std::uint64_t stop = std::min(a.end, b.end);
            sink.put({a.first, stop, combine_bits<op>(a.bits, b.bits)});
            left.consume(stop);
            right.consume(stop);
        }
    }
    if constexpr (keeps_right)
        copy_runs(right, end, sink);
}

} // namespace plwah
