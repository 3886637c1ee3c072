// The inner loops, as one table for each SIMD target and word size.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "bitmap/planes/byte_planes.h"
#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/words.h"

namespace plwah::simd {

struct Listed {
    Progress progress;
    std::size_t rows;
};

// `groups` is an uncompressed bitmap, a group to a word. The arrays are indexed by Op.
template <typename Word>
struct Kernels {
    // As apply_in_place and count_in_place.
    std::array<std::uint32_t (*)(Word* groups, const Operand<Word>&), 4> apply;
    Overlap (*count_common)(const Word* groups, const Operand<Word>&);

    std::array<void (*)(Word* groups, std::span<const Word> other), 4> combine;
    std::uint32_t (*count)(std::span<const Word> groups);
    std::size_t (*count_leading_empty)(std::span<const Word> groups);

    // Shortcuts, which may stop anywhere and leave the rest to a Decoder or a MemberReader; those
    // of the scalar target stop at once. The last two list the rows of whole groups, and may
    // scribble on the rest of `out`.
    typename Decoder<Word>::Leap leap;
    Listed (*list_words)(const Operand<Word>&, std::span<Row> out);
    Listed (*list_groups)(std::span<const Word> groups, std::size_t first, std::span<Row> out);
};

struct PlaneKernels {
    decltype(&unpack_plane) unpack;
    decltype(&mark_range) mark;
};

struct Target {
    std::int64_t highway_id;
    Kernels<std::uint32_t> narrow;
    Kernels<std::uint64_t> wide;
    PlaneKernels planes;
};

// Best first; null for one that was not compiled. The CPU may lack any of them.
std::span<const Target* const> highway_targets();

const Target& active_target();

template <typename Word>
const Kernels<Word>& kernels() {
    if constexpr (sizeof(Word) == 4)
        return active_target().narrow;
    else
        return active_target().wide;
}

} // namespace plwah::simd
