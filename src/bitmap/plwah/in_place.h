// A compressed operand applied to an uncompressed bitmap, one run at a time: the paper's UCOR.
// This is the reference for the SIMD kernels, which also leave the rare words to it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/words.h"

namespace plwah {

// Unchecked words that begin at first_group and may name rows below end_row.
template <typename Word>
struct Operand {
    std::span<const Word> words;
    std::uint32_t first_group;
    Row end_row;

    Decoder<Word> decoder() const { return Decoder<Word>(words, end_row, first_group); }
};

template <Op op, typename Word>
void apply_run(Word* groups, Run<Word> run) {
    constexpr unsigned chunk = 16; // compilers vectorise a loop of fixed length even at -O2
    for (; run.end - run.first >= chunk; run.first += chunk)
        for (unsigned i = 0; i < chunk; ++i)
            groups[run.first + i] = combine_bits<op>(groups[run.first + i], run.bits);
    for (; run.first < run.end; ++run.first)
        groups[run.first] = combine_bits<op>(groups[run.first], run.bits);
}

// Changes only the groups that the words stand for, and returns the end of those.
template <Op op, typename Word>
std::uint32_t apply_in_place(Word* groups, const Operand<Word>& operand) {
    Decoder<Word> decoder = operand.decoder();
    std::uint64_t end = operand.first_group;
    for (; !decoder.done(); decoder.advance()) {
        if constexpr (op == Op::intersect)
            std::fill(groups + end, groups + decoder.run().first, 0);
        apply_run<op>(groups, decoder.run());
        end = decoder.run().end;
    }
    if constexpr (op == Op::intersect)
        std::fill(groups + end, groups + decoder.next_group(), 0);
    return static_cast<std::uint32_t>(decoder.next_group());
}

struct Overlap {
    std::uint32_t members;
    std::uint32_t end_group;
};

template <typename Word>
Overlap count_in_place(const Word* groups, const Operand<Word>& operand) {
    Decoder<Word> decoder = operand.decoder();
    std::uint32_t members = 0;
    for (; !decoder.done(); decoder.advance())
        for (std::uint64_t group = decoder.run().first; group < decoder.run().end; ++group)
            members += std::popcount(groups[group] & decoder.run().bits);
    return {members, static_cast<std::uint32_t>(decoder.next_group())};
}

} // namespace plwah
