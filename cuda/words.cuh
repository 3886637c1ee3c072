// Single 32-bit words, for parallel code. Each function looks at one word alone, so that any thread
// can take any word.
#pragma once

#include <cstdint>

#include "bitmap/plwah/words.h"
#include "device.cuh"

namespace plwah::gpu {

using Word = std::uint32_t;
using L = Layout<Word>;
using Words = Array<Word>;

inline constexpr std::uint64_t max_groups = L::groups_for(member_limit);

// WAH32 has the same two flags, and counts in the bits of PLWAH's position too.
inline constexpr Word wah_count_mask = L::ones_flag - 1;

PLWAH_PARALLEL inline bool is_uniform(Word group) {
    return group == 0 || group == L::full_group;
}

// The groups that a fill counts.
PLWAH_PARALLEL inline Word filled_group(Word fill) {
    return (fill & L::ones_flag) != 0 ? Word{L::full_group} : 0;
}

// A full group has the bit of ones_flag set and an empty one has not, so the group gives the flag.
PLWAH_PARALLEL inline Word fill_of(Word uniform_group) {
    return L::fill_flag | (uniform_group & L::ones_flag);
}

PLWAH_PARALLEL inline Word combine_groups(PlwahGpuOp op, Word left, Word right) {
    switch (op) {
    case PLWAH_GPU_OR:
        return left | right;
    case PLWAH_GPU_AND:
        return left & right;
    case PLWAH_GPU_XOR:
        return left ^ right;
    default:
        return left & ~right;
    }
}

} // namespace plwah::gpu
