// The inner loops, as one table for each SIMD target and word size. Every target gives the results
// of the scalar one and refuses the same words, and no kernel touches a group before it has checked
// that the operand may name it.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "bitmap/planes/byte_planes.h"
#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/short_words.h"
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

// Regrouping may read and write this many groups on either side of its periods.
inline constexpr std::size_t regroup_slack = 4;

// No set is made of 16-bit words, so these serve ShortGroups. All but the last two are shortcuts.
template <>
struct Kernels<ShortWord> {
    template <typename Group>
    using Apply = Progress (*)(Group* groups, const Operand<ShortWord>&);
    template <typename Group>
    using Count = Progress (*)(const Group* groups, const Operand<ShortWord>&, std::uint32_t& sum);

    Apply<ShortWord> unite;
    Count<ShortWord> count_common;

    // Straight on the groups of a set.
    Apply<SetWord> unite_across;
    Apply<SetWord> subtract_across;
    Count<SetWord> count_across;

    Decoder<ShortWord>::Leap leap;
    Listed (*list_words)(const Operand<ShortWord>&, std::span<Row> out);

    void (*to_set_groups)(const ShortWord* in, std::size_t periods, SetWord* out);
    void (*to_short_groups)(const SetWord* in, std::size_t periods, ShortWord* out);
};

template <typename Result, typename... Arguments>
Result stop_at_once(Arguments... /*unused*/) {
    return {};
}

inline constexpr Kernels<ShortWord> scalar_short_kernels = {
    .unite = stop_at_once,
    .count_common = stop_at_once,
    .unite_across = stop_at_once,
    .subtract_across = stop_at_once,
    .count_across = stop_at_once,
    .leap = stop_at_once,
    .list_words = stop_at_once,
    .to_set_groups = to_set_groups,
    .to_short_groups = to_short_groups,
};

struct PlaneKernels {
    decltype(&unpack_plane) unpack;
    decltype(&mark_range) mark;
    decltype(&gather_parts) gather;
    decltype(&pick_parts) pick;
    decltype(&join_parts) join;
};

struct Target {
    std::int64_t highway_id;
    Kernels<std::uint16_t> words16;
    Kernels<std::uint32_t> words32;
    Kernels<std::uint64_t> words64;
    PlaneKernels planes;
};

// Best first; null for one that was not compiled. The CPU may lack any of them.
std::span<const Target* const> highway_targets();

const Target& active_target();

template <typename Word>
const Kernels<Word>& kernels() {
    if constexpr (sizeof(Word) == 2)
        return active_target().words16;
    else if constexpr (sizeof(Word) == 4)
        return active_target().words32;
    else
        return active_target().words64;
}

} // namespace plwah::simd
