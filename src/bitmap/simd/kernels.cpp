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

constexpr Target target = {HWY_TARGET,
                           vector_kernels<std::uint32_t>,
                           vector_kernels<std::uint64_t>,
                           {unpack_plane, mark_range}};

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
