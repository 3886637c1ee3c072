// Algorithms 5 and 6 of Andrzejewski and Wrembel: from PLWAH to an extended bitmap and to WAH.
#pragma once

#include "words.cuh"

namespace plwah::gpu {

// So many uniform groups, and then perhaps one more group of any kind.
struct Meaning {
    std::uint64_t count = 0;
    bool has_tail = false;
    bool damaged = false;
};

PLWAH_PARALLEL inline bool is_low_half(View<Word> words, Index i) {
    return i + 1 < words.size && L::is_low_half(words[i], words[i + 1]);
}

// The high half of an adaptive counter stands for both halves. A word tells which half it is from
// its neighbours alone, because canonical form never has three such fills in a row.
PLWAH_PARALLEL inline Meaning meaning_of(View<Word> words, Index i) {
    const Word word = words[i];
    if (!L::is_fill(word))
        return {0, true, false};
    const bool is_high_half = i > 0 && is_low_half(words, i - 1);
    if (is_low_half(words, i))
        return {0, false, is_high_half};
    std::uint64_t count = word & L::count_mask;
    if (is_high_half)
        count = count << L::count_bits | (words[i - 1] & L::count_mask);
    return {count, L::has_list(word), count == 0 || count > max_groups};
}

// Algorithm 5. The groups after the last word are empty.
inline Words decompress(Device& device, View<Word> words, std::uint64_t group_count) {
    const Damage damage(device);
    const Damage::Reporter reporter = damage.reporter();
    const Array<std::uint64_t> lengths(device, words.size);
    const View<std::uint64_t> ends = lengths.view();
    parallel_for(device, words.size, [=] PLWAH_PARALLEL(Index i) {
        const Meaning meaning = meaning_of(words, i);
        if (meaning.damaged)
            reporter.report();
        ends[i] = meaning.count + meaning.has_tail;
    });
    scan(device, ends);

    // Each group first holds the number of words that end before it, which is its own word's index.
    Words result = Words::zeroed(device, group_count);
    const View<Word> groups = result.view();
    parallel_for(device, words.size, [=] PLWAH_PARALLEL(Index i) {
        if (ends[i] < groups.size)
            groups.atomic(ends[i]).fetch_add(1, relaxed);
        else if (ends[i] > groups.size)
            reporter.report();
    });
    scan(device, groups);
    parallel_for(device, groups.size, [=] PLWAH_PARALLEL(Index group) {
        const Index i = groups[group];
        if (i == words.size)
            groups[group] = 0;
        else
            groups[group] = group + 1 == ends[i] ? L::last_group(words[i]) : filled_group(words[i]);
    });
    damage.throw_if_reported();
    return result;
}

// Algorithm 6. A count too large for WAH becomes a chain of fills.
inline Words to_wah(Device& device, View<Word> words) {
    const Damage damage(device);
    const Damage::Reporter reporter = damage.reporter();
    const Array<std::uint64_t> sizes(device, words.size);
    const View<std::uint64_t> places = sizes.view();
    parallel_for(device, words.size, [=] PLWAH_PARALLEL(Index i) {
        const Meaning meaning = meaning_of(words, i);
        if (meaning.damaged)
            reporter.report();
        places[i] = (meaning.count + wah_count_mask - 1) / wah_count_mask + meaning.has_tail;
    });
    scan(device, places);
    damage.throw_if_reported();

    Words result(device, last_of(device, places));
    const View<Word> wah = result.view();
    parallel_for(device, words.size, [=] PLWAH_PARALLEL(Index i) {
        const Meaning meaning = meaning_of(words, i);
        std::uint64_t at = places.before(i);
        for (std::uint64_t rest = meaning.count; rest > 0;) {
            const Word count = rest < wah_count_mask ? rest : wah_count_mask + 0;
            wah[at++] = L::kind(words[i]) | count;
            rest -= count;
        }
        if (meaning.has_tail)
            wah[at] = L::last_group(words[i]);
    });
    return result;
}

} // namespace plwah::gpu
