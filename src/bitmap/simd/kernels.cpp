// Highway compiles this file once for each SIMD target, by including it again.
#include "bitmap/simd/kernels.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

// CPUs that stop at SSSE3 are too rare to be worth a copy of the kernels.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS HWY_SSSE3
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bitmap/simd/kernels.cpp"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

// Highway's emulated vectors are no match for the scalar kernels.
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128

HWY_BEFORE_NAMESPACE();

#include "bitmap/simd/kernels_batch.h"

#include "bitmap/simd/kernels_apply.h"
#include "bitmap/simd/kernels_list.h"
#include "bitmap/simd/kernels_planes.h"

#include "bitmap/simd/kernels_short.h"

namespace plwah::simd::HWY_NAMESPACE {

template <typename Word>
constexpr Kernels<Word> vector_kernels = {
    .apply = {apply<Op::unite>, apply<Op::intersect>, apply<Op::toggle>, apply<Op::subtract>},
    .count_common = count_common,
    .combine = {combine<Op::unite>, combine<Op::intersect>, combine<Op::toggle>,
                combine<Op::subtract>},
    .count = count,
    .count_leading_empty = count_leading_empty,
    .leap = leap,
    .list_words = list_words,
    .list_groups = list_groups,
};

constexpr Kernels<ShortWord> vector_short_kernels = {
    .unite = unite_short,
    .count_common = count_short,
    .unite_across = apply_across<Op::unite>,
    .subtract_across = apply_across<Op::subtract>,
    .count_across = count_across,
    .leap = leap_short,
    .list_words = list_short_words,
    .to_set_groups = regroup_to_set,
    .to_short_groups = regroup_to_short,
};

// They take lanes of one size for lanes of another, which presumes the order of their bytes.
constexpr Kernels<ShortWord> short_kernels =
    std::endian::native == std::endian::little ? vector_short_kernels : scalar_short_kernels;

constexpr Target target = {HWY_TARGET,
                           short_kernels,
                           vector_kernels<std::uint32_t>,
                           vector_kernels<std::uint64_t>,
                           {unpack_plane, mark_range, gather_parts, pick_parts, join_parts}};

} // namespace plwah::simd::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

#endif

#if HWY_ONCE
namespace plwah::simd {

std::span<const Target* const> highway_targets() {
    static constexpr const Target* compiled[] = {HWY_CHOOSE_TARGET_LIST(target)};
    return compiled;
}

} // namespace plwah::simd
#endif
