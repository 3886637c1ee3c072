// Checks that words are the canonical encoding of some set. Reading needs no such check; it is for
// words that a user supplies, which are later compared as bytes, and for plwah_verify.
#pragma once

#include <cstddef>
#include <span>

#include "base/malformed.h"
#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/words.h"

namespace plwah {

// The rules for a word that follows a fill without a position list.
template <typename Word>
void validate_after_bare_fill(Word fill, Word next) {
    using L = Layout<Word>;
    const Word fill_bits = L::kind(fill) == L::one_fill ? L::full_group : 0;
    if (L::kind(next) == L::kind(fill))
        throw Malformed("adjacent fills are not merged");
    if (!L::is_fill(next) && L::list_of(next ^ fill_bits) != 0)
        throw Malformed("literal belongs in the position list before it");
}

// Returns the number of members, which all lie below the limit, or throws Malformed. `step` is
// called for each word and each run, and can stop a long validation by throwing.
template <typename Word, typename Step>
std::uint64_t validate_words(std::span<const Word> words, std::uint64_t limit, Step&& step) {
    using L = Layout<Word>;
    const bool adaptive = L::has_adaptive_counters(limit / L::group_bits);
    for (std::size_t i = 0; i < words.size(); ++i) {
        step();
        if (!L::is_fill(words[i])) {
            if (words[i] == 0 || words[i] == L::full_group)
                throw Malformed("literal should be a fill");
            continue;
        }
        if (adaptive && i + 1 < words.size() && L::is_low_half(words[i], words[i + 1]))
            ++i; // the low half of a counter may be anything
        const Word fill = words[i];
        if ((fill & L::count_mask) == 0)
            throw Malformed("fill has a count of zero");
        if (L::has_list(fill)) {
            if (L::list_of(L::listed_bits(fill)) != (fill & L::list_mask))
                throw Malformed("position list is out of order");
        } else if (i + 1 < words.size()) {
            validate_after_bare_fill(fill, words[i + 1]);
        } else if (L::kind(fill) == L::zero_fill) {
            throw Malformed("bitmap ends with a zero fill");
        }
    }
    Counter<Word> counter;
    for (Decoder<Word> runs(words, limit); !runs.done(); runs.advance()) {
        step();
        counter.put(runs.run());
    }
    return counter.members;
}

template <typename Word>
std::uint64_t validate_words(std::span<const Word> words, std::uint64_t limit = member_limit) {
    return validate_words(words, limit, [] {});
}

} // namespace plwah
