// Algorithms 2 to 4 of Andrzejewski and Wrembel, giving the canonical words of
// docs/internals/bitmaps.md.
#pragma once

#include <cuda/std/bit>

#include "words.cuh"

namespace plwah::gpu {

// Runs of equal groups, of which only uniform ones come several to a run. A block is the runs that
// make one literal, or one fill and the group in its position list.
struct Runs {
    View<Word> groups;
    View<std::uint64_t> ends{}; // in groups; none for an extended bitmap, whose runs are single

    PLWAH_PARALLEL Word group(Index run) const { return groups[run] & L::full_group; }

    PLWAH_PARALLEL std::uint64_t groups_before(Index run) const {
        return ends.size == 0 ? run : ends.before(run);
    }

    // Algorithm 3.
    PLWAH_PARALLEL bool ends_block(Index run) const {
        return run + 1 == groups.size || !is_uniform(group(run)) ||
               cuda::std::popcount(group(run) ^ group(run + 1)) > 1;
    }
};

struct EncodedBlock {
    Index size;
    Word words[2];
};

// Algorithm 4 for the runs [first, end), with an adaptive counter where the paper chains full ones.
PLWAH_PARALLEL inline EncodedBlock encode_block(const Runs& runs, Index first, Index end) {
    const Word filled = runs.group(first);
    if (!is_uniform(filled))
        return {1, {filled}};
    const Word listed = filled ^ runs.group(end - 1);
    if (filled == 0 && listed == 0 && end == runs.groups.size)
        return {0, {}};

    // The listed group comes after the counted ones; the paper counts it as well.
    const std::uint64_t count = runs.groups_before(end) - runs.groups_before(first) - (listed != 0);
    const Word list = Word(cuda::std::bit_width(listed)) << L::count_bits;
    const Word fill = fill_of(filled);
    if (count <= L::count_mask)
        return {1, {fill | list | Word(count)}};
    return {2, {fill | Word(count & L::count_mask), fill | list | Word(count >> L::count_bits)}};
}

// For each block, the number of runs up to its end.
inline Array<Index> find_blocks(Device& device, Runs runs) {
    const Array<Index> flags(device, runs.groups.size);
    const View<Index> blocks_so_far = flags.view();
    parallel_for(device, blocks_so_far.size,
                 [=] PLWAH_PARALLEL(Index run) { blocks_so_far[run] = runs.ends_block(run); });
    scan(device, blocks_so_far);

    Array<Index> result(device, last_of(device, blocks_so_far));
    const View<Index> ends = result.view();
    parallel_for(device, blocks_so_far.size, [=] PLWAH_PARALLEL(Index run) {
        if (blocks_so_far[run] != blocks_so_far.before(run))
            ends[blocks_so_far.before(run)] = run + 1;
    });
    return result;
}

inline Words compress(Device& device, Runs runs) {
    const Array<Index> blocks = find_blocks(device, runs);
    const View<Index> ends = blocks.view();
    const Array<Index> sizes(device, ends.size);
    const View<Index> places = sizes.view();
    parallel_for(device, ends.size, [=] PLWAH_PARALLEL(Index i) {
        places[i] = encode_block(runs, ends.before(i), ends[i]).size;
    });
    scan(device, places);

    Words result(device, last_of(device, places));
    const View<Word> words = result.view();
    parallel_for(device, ends.size, [=] PLWAH_PARALLEL(Index i) {
        const EncodedBlock block = encode_block(runs, ends.before(i), ends[i]);
        if (block.size > 0)
            words[places.before(i)] = block.words[0];
        if (block.size > 1)
            words[places.before(i) + 1] = block.words[1];
    });
    return result;
}

} // namespace plwah::gpu
