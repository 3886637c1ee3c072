// Part of kernels.cpp, which includes it once for each target: words decoded a vector at a time.

namespace plwah::simd::HWY_NAMESPACE {

// No kernel may take Or or Xor of two masks. For SVE, Highway writes those as a selection between
// predicates, which g++ 12 compiles lane by lane, and only for the first 128 bits of a vector.
namespace hn = hwy::HWY_NAMESPACE;

// The cap keeps a few vectors within a batch on CPUs whose vectors may be of any length.
template <typename Word>
using Tag = hn::CappedTag<Word, 64 / sizeof(Word)>;

template <typename Word>
using Vec = hn::Vec<Tag<Word>>;

// Literals and zero fills, decoded. Word i stands for lengths[i] groups, of which the last holds
// bits[i] and the others nothing.
template <typename Word>
struct Batch {
    static constexpr std::size_t capacity = 128;

    // A longer fill fits no universe, and the sum of a batch of the others cannot overflow.
    static constexpr Word too_long = Word{1} << 20;
    static_assert(too_long > Layout<Word>::groups_for(max_universe));
    static_assert(capacity * (too_long + 1) < Word{1} << 31);

    alignas(64) std::array<Word, capacity> lengths;
    alignas(64) std::array<Word, capacity> bits;
};

// All ones in the lanes whose top bit is set, which in words are the fills.
template <typename Word>
HWY_INLINE Vec<Word> fill_lanes(Vec<Word> words) {
    const Tag<Word> d;
    const hn::RebindToSigned<Tag<Word>> signed_d;
    return hn::BitCast(d, hn::BroadcastSignBit(hn::BitCast(signed_d, words)));
}

template <typename Word>
HWY_INLINE bool all_zero(Vec<Word> v) {
    const Tag<Word> d;
    return hn::AllTrue(d, hn::Eq(v, hn::Zero(d)));
}

// The sum must fit a signed word, as AVX-512 adds up the lanes as such.
template <typename Word>
HWY_INLINE Word sum_of(Vec<Word> v) {
    return hn::GetLane(hn::SumOfLanes(Tag<Word>(), v));
}

// Zero for a literal, and one less than the word for a fill: a count of zero so turns into a huge
// one, and the OR of many such lanes shows whether all were ordinary.
template <typename Word>
HWY_INLINE Vec<Word> lowered_fills(Vec<Word> words) {
    const Vec<Word> fills = fill_lanes<Word>(words);
    return hn::And(hn::Add(words, fills), fills);
}

template <typename Word>
constexpr Word huge_count_bits = Layout<Word>::count_mask & ~(Batch<Word>::too_long - 1);

// A lowered count is one short, and a position list adds a group, which makes 2. Without a list the
// mask of all ones takes one of those back; a literal, lowered to zero, so gets a length of 1.
template <typename Word>
HWY_INLINE Vec<Word> lengths_of(Vec<Word> lowered) {
    using L = Layout<Word>;
    const Tag<Word> d;
    const auto no_list = hn::Eq(hn::And(lowered, hn::Set(d, L::list_mask)), hn::Zero(d));
    return hn::Add(hn::And(lowered, hn::Set(d, L::count_mask)),
                   hn::Add(hn::VecFromMask(d, no_list), hn::Set(d, 2)));
}

// For the slots from this one on: 1 << position, so that bit 0 stands for an unused slot.
template <typename Word, unsigned slot = 0>
HWY_INLINE Vec<Word> position_bits(Vec<Word> lowered) {
    using L = Layout<Word>;
    const Tag<Word> d;
    const Vec<Word> position =
        hn::And(hn::ShiftRight<L::slot_shift(slot)>(lowered), hn::Set(d, L::group_bits));
    const Vec<Word> bit = hn::Shl(hn::Set(d, 1), position);
    if constexpr (slot + 1 < L::slots)
        return hn::Or(bit, position_bits<Word, slot + 1>(lowered));
    else
        return bit;
}

// Words come from a page that is rarely in the cache, and too few for the hardware to notice in
// time.
HWY_INLINE void prefetch_after(const void* words) {
    __builtin_prefetch(
        reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(words) + 1024));
}

// Decodes the vector of words at `at`, notes its fills in `seen` and returns its lengths.
template <typename Word>
HWY_INLINE Vec<Word> decode_vector(const Word* words, std::size_t at, Batch<Word>& batch,
                                   Vec<Word>& seen) {
    const Tag<Word> d;
    prefetch_after(words + at);
    const Vec<Word> v = hn::LoadU(d, words + at);
    const Vec<Word> lowered = lowered_fills<Word>(v);
    const Vec<Word> lengths = lengths_of<Word>(lowered);
    const Vec<Word> listed = hn::ShiftRight<1>(position_bits<Word>(lowered));
    seen = hn::Or(seen, lowered);
    hn::StoreU(lengths, d, &batch.lengths[at]);
    hn::StoreU(hn::Or(hn::AndNot(fill_lanes<Word>(v), v), listed), d, &batch.bits[at]);
    return lengths;
}

// Returns the groups that a batch stands for, or 0 if its words are work for a Decoder: they need
// more than `room` groups, or there is a one-fill or an impossible count among them.
template <typename Word>
HWY_INLINE std::size_t checked_span(Vec<Word> lengths, Vec<Word> seen, std::size_t room) {
    constexpr Word unusual = Layout<Word>::ones_flag | huge_count_bits<Word>;
    if (!all_zero<Word>(hn::And(seen, hn::Set(Tag<Word>(), unusual))))
        return 0;
    const std::size_t groups = sum_of<Word>(lengths);
    return groups <= room ? groups : 0;
}

// Returns the checked span, which is 0 also for less than a vector of words.
template <typename Word>
HWY_INLINE std::size_t decode_batch(std::span<const Word> words, std::size_t room,
                                    Batch<Word>& batch) {
    const Tag<Word> d;
    const std::size_t lanes = hn::Lanes(d);
    if (words.size() < lanes)
        return 0;

    // The first vector overlaps the second by as much as makes the last one end with the words.
    const std::size_t head = (words.size() - 1) % lanes + 1;
    Vec<Word> seen = hn::Zero(d);
    Vec<Word> total =
        hn::IfThenElseZero(hn::FirstN(d, head), decode_vector(words.data(), 0, batch, seen));
    for (std::size_t at = head; at < words.size(); at += lanes)
        total = hn::Add(total, decode_vector(words.data(), at, batch, seen));
    return checked_span<Word>(total, seen, room);
}

// The groups from `group` on that lie wholly below the row.
template <typename Word>
HWY_INLINE std::size_t room_before(Row end_row, std::size_t group) {
    const std::size_t whole_groups = end_row / Layout<Word>::group_bits;
    return whole_groups - std::min(whole_groups, group);
}

template <typename Word>
Progress leap(std::span<const Word> words, std::uint64_t groups) {
    const Tag<Word> d;
    constexpr std::size_t stride = 32;
    Progress passed = {0, 0};
    while (words.size() - passed.words >= stride && groups - passed.groups >= stride) {
        Vec<Word> seen = hn::Zero(d);
        Vec<Word> total = hn::Zero(d);
        for (std::size_t i = 0; i < stride; i += hn::Lanes(d)) {
            const Vec<Word> lowered = lowered_fills<Word>(hn::LoadU(d, &words[passed.words + i]));
            seen = hn::Or(seen, lowered);
            total = hn::Add(total, lengths_of<Word>(lowered));
        }
        if (!all_zero<Word>(hn::And(seen, hn::Set(d, huge_count_bits<Word>))))
            break;
        const std::uint64_t end = passed.groups + sum_of<Word>(total);
        if (end > groups)
            break;
        passed = {passed.words + stride, end};
    }
    return passed;
}

} // namespace plwah::simd::HWY_NAMESPACE
