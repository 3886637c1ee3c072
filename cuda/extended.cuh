// Extended bitmaps: uncompressed, one group to a word. The top bit of each word is clear, so that
// such an array is also valid PLWAH words, all of them literals.
#pragma once

#include <cuda/std/bit>
#include <cuda/std/functional>
#include <thrust/transform_reduce.h>

#include "words.cuh"

namespace plwah::gpu {

// The bits of a group that stand for positions below a limit.
PLWAH_PARALLEL inline Word bits_before(Index group, std::uint64_t limit) {
    const std::uint64_t first = std::uint64_t{group} * L::group_bits;
    if (limit <= first)
        return 0;
    return L::bits_below(limit - first < L::group_bits ? limit - first : L::group_bits + 0);
}

// Algorithm 1.
inline Words extend(Device& device, View<Word> packed, std::uint64_t bits) {
    expect(bits <= std::uint64_t{packed.size} * 32, PLWAH_GPU_MISUSED, "more bits than words");
    Words result(device, L::groups_for(bits));
    const View<Word> groups = result.view();
    parallel_for(device, groups.size, [=] PLWAH_PARALLEL(Index i) {
        const std::uint64_t first = std::uint64_t{i} * L::group_bits;
        // A group may lie across two words, so it is shifted out of both together.
        const std::uint64_t at = first / 32;
        const std::uint64_t next = at + 1 < packed.size ? packed[at + 1] : 0;
        groups[i] = ((next << 32 | packed[at]) >> first % 32) & bits_before(i, bits);
    });
    return result;
}

inline Words row_range(Device& device, Row universe, Row begin, Row end) {
    expect(begin <= end && end <= universe, PLWAH_GPU_MISUSED, "rows are out of range");
    Words result(device, L::groups_for(universe));
    const View<Word> groups = result.view();
    parallel_for(device, groups.size, [=] PLWAH_PARALLEL(Index i) {
        groups[i] = bits_before(i, end) & ~bits_before(i, begin);
    });
    return result;
}

inline void combine_into(Device& device, PlwahGpuOp op, View<Word> left, View<Word> right) {
    expect(left.size == right.size, PLWAH_GPU_MISUSED, "bitmaps differ in size");
    parallel_for(device, left.size,
                 [=] PLWAH_PARALLEL(Index i) { left[i] = combine_groups(op, left[i], right[i]); });
}

struct MembersOfGroup {
    PLWAH_PARALLEL std::uint64_t operator()(Word group) const { return cuda::std::popcount(group); }
};

inline std::uint64_t count_groups(Device& device, View<Word> groups) {
    return thrust::transform_reduce(device.policy(), groups.data, groups.data + groups.size,
                                    MembersOfGroup(), std::uint64_t{0}, cuda::std::plus<>());
}

} // namespace plwah::gpu
