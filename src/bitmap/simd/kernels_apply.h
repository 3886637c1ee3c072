// Part of kernels.cpp, which includes it once for each target: work on an uncompressed bitmap.

namespace plwah::simd::HWY_NAMESPACE {

template <Op op, typename Word>
HWY_INLINE void combine_vector(Word* groups, Vec<Word> right) {
    const Tag<Word> d;
    const Vec<Word> left = hn::LoadU(d, groups);
    if constexpr (op == Op::unite)
        hn::StoreU(hn::Or(left, right), d, groups);
    else if constexpr (op == Op::intersect)
        hn::StoreU(hn::And(left, right), d, groups);
    else if constexpr (op == Op::toggle)
        hn::StoreU(hn::Xor(left, right), d, groups);
    else
        hn::StoreU(hn::AndNot(right, left), d, groups);
}

template <Op op, typename Word>
void combine(Word* groups, std::span<const Word> other) {
    const Tag<Word> d;
    std::size_t i = 0;
    for (; i + hn::Lanes(d) <= other.size(); i += hn::Lanes(d))
        combine_vector<op>(groups + i, hn::LoadU(d, &other[i]));
    for (; i < other.size(); ++i)
        groups[i] = combine_bits<op>(groups[i], other[i]);
}

// Adds the members of two vectors to a tally. Counting in 64-bit lanes is the cheapest, and as the
// counts are small, the tally can be added and summed in lanes of either size.
template <typename Word>
HWY_INLINE Vec<Word> tally_pair(Vec<Word> tally, Vec<Word> first, Vec<Word> second) {
    const Tag<Word> d;
    const hn::Repartition<std::uint8_t, Tag<Word>> bytes;
    const auto counts = hn::Add(hn::PopulationCount(hn::BitCast(bytes, first)),
                                hn::PopulationCount(hn::BitCast(bytes, second)));
    return hn::Add(tally, hn::BitCast(d, hn::SumsOf8(counts)));
}

template <typename Word>
std::uint32_t count(std::span<const Word> groups) {
    const Tag<Word> d;
    const std::size_t lanes = hn::Lanes(d);
    Vec<Word> tally = hn::Zero(d);
    std::size_t i = 0;
    for (; i + 2 * lanes <= groups.size(); i += 2 * lanes)
        tally = tally_pair<Word>(tally, hn::LoadU(d, &groups[i]), hn::LoadU(d, &groups[i + lanes]));
    auto members = static_cast<std::uint32_t>(sum_of<Word>(tally));
    for (const Word bits : groups.subspan(i))
        members += std::popcount(bits);
    return members;
}

// What walk() does with the words: changes the groups.
template <Op op, typename Word>
struct Applier {
    Word* groups;

    HWY_INLINE void flat(std::size_t group, Vec<Word> first, Vec<Word> second,
                         Vec<Word>& /*tally*/) const {
        combine_vector<op>(groups + group, first);
        combine_vector<op>(groups + group + hn::Lanes(Tag<Word>()), second);
    }

    HWY_INLINE void visit(Word group, Word& bits) const {
        if constexpr (op == Op::intersect)
            bits &= groups[group];
        else
            groups[group] = combine_bits<op>(groups[group], bits);
    }

    // An intersection also empties the groups between those visited.
    HWY_INLINE void finish(std::size_t group, Progress done, const Batch<Word>& batch) const {
        if constexpr (op == Op::intersect) {
            std::memset(groups + group, 0, done.groups * sizeof(Word));
            Word at = static_cast<Word>(group) - 1;
#pragma GCC unroll 8
            for (std::size_t i = 0; i < done.words; ++i)
                groups[at += batch.lengths[i]] = batch.bits[i];
        }
    }

    HWY_INLINE std::size_t unusual(const Operand<Word>& operand) const {
        return apply_in_place<op>(groups, operand);
    }
};

// Flattened, so that the reference code counts with this target's instruction.
template <typename Word>
HWY_NOINLINE HWY_FLATTEN Overlap count_unusual(const Word* groups, const Operand<Word>& operand) {
    return count_in_place(groups, operand);
}

// What walk() does with the words: counts the members that they share with the groups.
template <typename Word>
struct OverlapCounter {
    const Word* groups;
    std::uint32_t members;

    HWY_INLINE void flat(std::size_t group, Vec<Word> first, Vec<Word> second,
                         Vec<Word>& tally) const {
        const Tag<Word> d;
        tally = tally_pair<Word>(tally, hn::And(first, hn::LoadU(d, groups + group)),
                                 hn::And(second, hn::LoadU(d, groups + group + hn::Lanes(d))));
    }

    HWY_INLINE void visit(Word group, Word bits) { members += std::popcount(groups[group] & bits); }

    HWY_INLINE void finish(std::size_t /*group*/, Progress /*done*/,
                           const Batch<Word>& /*batch*/) const {}

    HWY_INLINE std::size_t unusual(const Operand<Word>& operand) {
        const Overlap overlap = count_unusual(groups, operand);
        members += overlap.members;
        return overlap.end_group;
    }
};

// Feeds the action pairs of vectors for as long as each word stands for one group, and returns how
// many did. Besides literals that holds for the commonest fill among them: one empty group.
template <typename Word, typename Action>
HWY_INLINE std::size_t walk_flat(const Word* words, std::size_t most, std::size_t group,
                                 const Action action, Vec<Word>& tally) {
    const Tag<Word> d;
    const hn::RebindToSigned<Tag<Word>> signed_d;
    const std::size_t lanes = hn::Lanes(d);
    const Vec<Word> empty_group = hn::Set(d, Layout<Word>::zero_fill | 1);
    std::size_t i = 0;
    for (; i + 2 * lanes <= most; i += 2 * lanes) {
        prefetch_after(words + i);
        Vec<Word> first = hn::LoadU(d, words + i);
        Vec<Word> second = hn::LoadU(d, words + i + lanes);
        first = hn::IfThenZeroElse(hn::Eq(first, empty_group), first);
        second = hn::IfThenZeroElse(hn::Eq(second, empty_group), second);
        const auto either = hn::BitCast(signed_d, hn::Or(first, second));
        if (!hn::AllFalse(signed_d, hn::Lt(either, hn::Zero(signed_d))))
            break;
        action.flat(group + i, first, second, tally);
    }
    return i;
}

template <typename Word, typename Action>
HWY_INLINE void visit_batch(Batch<Word>& batch, std::size_t words, std::size_t group,
                            Action& action) {
    Word at = static_cast<Word>(group) - 1;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < words; ++i)
        action.visit(at += batch.lengths[i], batch.bits[i]);
}

// Visits one full batch and decodes another, whose checked span it returns. The first is scalar
// work that waits for memory and the second is vector work, so together they take little longer.
template <typename Word, typename Action>
HWY_INLINE std::size_t visit_and_decode(Batch<Word>& batch, std::size_t group, Action& action,
                                        const Word* words, std::size_t room, Batch<Word>& next) {
    const Tag<Word> d;
    Vec<Word> seen = hn::Zero(d);
    Vec<Word> total = hn::Zero(d);
    Word at = static_cast<Word>(group) - 1;
    const std::size_t lanes = hn::Lanes(d);
    for (std::size_t i = 0; i < Batch<Word>::capacity; i += lanes) {
        total = hn::Add(total, decode_vector(words, i, next, seen));
#pragma GCC unroll 16
        for (std::size_t lane = 0; lane < lanes; ++lane)
            action.visit(at += batch.lengths[i + lane], batch.bits[i + lane]);
    }
    return checked_span<Word>(total, seen, room);
}

// Whether walk_flat is likely to get anywhere after such words. A failed try is a mispredicted
// branch.
HWY_INLINE bool nearly_flat(Progress done) {
    return done.groups <= done.words + 3 + done.words / 32;
}

// Takes each stretch of the words in the fastest way that fits it, having checked its bounds.
// Returns the members that the action tallied, and the end of the groups that the words stand for.
template <typename Word, typename Action>
HWY_INLINE Overlap walk(const Operand<Word>& operand, Action& action) {
    constexpr std::size_t full = Batch<Word>::capacity;
    const Tag<Word> d;
    const Row end_row = operand.end_row;
    std::span<const Word> words = operand.words;
    std::size_t group = operand.first_group;
    Vec<Word> tally = hn::Zero(d);
    std::array<Batch<Word>, 2> batches;
    Batch<Word>* batch = &batches[0];
    Batch<Word>* spare = &batches[1];

    for (bool try_flat = true; !words.empty();) {
        std::size_t size = full;
        if (try_flat) {
            const std::size_t most = std::min(words.size(), room_before<Word>(end_row, group));
            const std::size_t flat = walk_flat(words.data(), most, group, action, tally);
            words = words.subspan(flat);
            group += flat;
            if (words.size() < operand.words.size())
                size = 2 * hn::Lanes(d); // just the words that stopped it
        }
        size = std::min(size, words.size());
        std::size_t span =
            decode_batch(words.first(size), room_before<Word>(end_row, group), *batch);
        while (span != 0 && size == full && words.size() >= 2 * full &&
               !nearly_flat({size, span})) {
            words = words.subspan(full);
            const std::size_t room = room_before<Word>(end_row, group + span);
            const std::size_t next =
                visit_and_decode(*batch, group, action, words.data(), room, *spare);
            action.finish(group, {size, span}, *batch);
            group += std::exchange(span, next);
            std::swap(batch, spare);
        }
        if (span != 0) {
            visit_batch(*batch, size, group, action);
            action.finish(group, {size, span}, *batch);
        } else {
            const auto first_group = static_cast<std::uint32_t>(group);
            span = action.unusual({words.first(size), first_group, end_row}) - group;
        }
        try_flat = nearly_flat({size, span});
        words = words.subspan(size);
        group += span;
    }
    return {static_cast<std::uint32_t>(sum_of<Word>(tally)), static_cast<std::uint32_t>(group)};
}

template <Op op, typename Word>
std::uint32_t apply(Word* groups, const Operand<Word>& operand) {
    if (operand.words.size() < hn::Lanes(Tag<Word>()))
        return apply_in_place<op>(groups, operand);
    Applier<op, Word> applier = {groups};
    return walk(operand, applier).end_group;
}

template <typename Word>
Overlap count_common(const Word* groups, const Operand<Word>& operand) {
    if (operand.words.size() < hn::Lanes(Tag<Word>()))
        return count_unusual(groups, operand);
    OverlapCounter<Word> counter = {groups, 0};
    const Overlap flat = walk(operand, counter);
    return {flat.members + counter.members, flat.end_group};
}

} // namespace plwah::simd::HWY_NAMESPACE
