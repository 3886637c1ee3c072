// Part of kernels.cpp, which includes it once for each target: 16-bit words.
//
// Adaptive counters are common among these words, so each is decoded together with the word after
// it. A kernel stops before the first vector that it cannot take, and a Decoder deals with that.

namespace plwah::simd::HWY_NAMESPACE {

// Longer vectors would leave more of a short bitmap to the Decoder.
using ShortTag = hn::CappedTag<ShortWord, 16>;
using ShortVec = hn::Vec<ShortTag>;
using SetTag = hn::Repartition<SetWord, ShortTag>;
using SetVec = hn::Vec<SetTag>;

// Conditions are kept in the top bit of a lane, where a word has its fill flag, so that words and
// their shifts combine with them without a comparison.
HWY_INLINE ShortVec where_top_bit(ShortVec v) {
    const hn::RebindToSigned<ShortTag> signed_d;
    return hn::BitCast(ShortTag(), hn::BroadcastSignBit(hn::BitCast(signed_d, v)));
}

HWY_INLINE bool any_top_bit(ShortVec v) {
    const hn::RebindToSigned<ShortTag> signed_d;
    return !hn::AllFalse(signed_d, hn::Lt(hn::BitCast(signed_d, v), hn::Zero(signed_d)));
}

HWY_INLINE ShortVec where_clear(ShortVec v, ShortWord bits) {
    const ShortTag d;
    return hn::VecFromMask(d, hn::Eq(hn::And(v, hn::Set(d, bits)), hn::Zero(d)));
}

HWY_INLINE ShortVec where_bare(ShortVec words) {
    return hn::And(where_top_bit(words), where_clear(words, ShortLayout::list_mask));
}

HWY_INLINE ShortVec where_one_fill(ShortVec words) {
    return hn::And(words, hn::ShiftLeft<1>(words));
}

HWY_INLINE ShortVec where_zero_count(ShortVec words) {
    return hn::And(words, where_clear(words, ShortLayout::count_mask));
}

// Layout::length. A lane of all ones is -1, which takes back the listed group of a bare fill.
HWY_INLINE ShortVec short_lengths(ShortVec words) {
    const ShortTag d;
    const ShortVec counts =
        hn::And(hn::And(words, where_top_bit(words)), hn::Set(d, ShortLayout::count_mask));
    return hn::Add(hn::Add(counts, where_bare(words)), hn::Set(d, 1));
}

// The last group of literals and zero fills. Few CPUs shift 16-bit lanes by different amounts, so
// each byte of the group is looked up: the low one by the position, the high one by 8 less.
HWY_INLINE ShortVec short_bits(ShortVec words) {
    alignas(16) static constexpr std::uint8_t bit_at[16] = {0, 1, 2, 4, 8, 16, 32, 64, 128};
    const ShortTag d;
    const hn::Repartition<std::uint8_t, ShortTag> bytes;
    const ShortVec list = hn::And(words, hn::Set(d, ShortLayout::list_mask));
    const ShortVec twice = hn::Or(hn::ShiftRight<ShortLayout::count_bits>(list),
                                  hn::ShiftRight<ShortLayout::count_bits - 8>(list));
    const auto indexes =
        hn::SaturatedSub(hn::BitCast(bytes, twice), hn::BitCast(bytes, hn::Set(d, 8 << 8)));
    const auto listed = hn::TableLookupBytes(hn::LoadDup128(bytes, bit_at), indexes);
    return hn::IfVecThenElse(where_top_bit(words), hn::BitCast(d, listed), words);
}

// Decodes a vector of words into a batch, in lanes of 32 bits, and adds their lengths to `sums`.
// Does nothing if one of them is work for a Decoder.
//
// The high half of an adaptive counter is read as an ordinary fill, and the low half stands for all
// the groups that this leaves out. So the words may be parted even between the halves, provided
// that the high one has a position list and thus cannot be taken for another low half.
HWY_INLINE bool decode_short_vector(const ShortWord* words, std::size_t at, Batch<SetWord>& batch,
                                    SetVec& sums) {
    const ShortTag d;
    const hn::Half<ShortTag> half;
    const SetTag wide;
    prefetch_after(words + at);
    const ShortVec v = hn::LoadU(d, words + at);
    const ShortVec next = hn::LoadU(d, words + at + 1);
    const ShortVec lengths = short_lengths(v);
    SetVec lower = hn::PromoteTo(wide, hn::LowerHalf(half, lengths));
    SetVec upper = hn::PromoteTo(wide, hn::UpperHalf(half, lengths));

    const ShortVec before_fill = hn::And(where_bare(v), next);
    if (any_top_bit(hn::Or(before_fill, hn::Or(where_one_fill(v), where_zero_count(v))))) {
        const ShortVec low_half = where_top_bit(before_fill);
        const ShortVec odd_high_half =
            hn::Or(where_one_fill(next), hn::Or(where_bare(next), where_zero_count(next)));
        if (any_top_bit(hn::Or(where_one_fill(v),
                               hn::IfVecThenElse(low_half, odd_high_half, where_zero_count(v)))))
            return false;
        const ShortVec highs =
            hn::And(low_half, hn::And(next, hn::Set(d, ShortLayout::count_mask)));
        const SetVec left_out = hn::Set(wide, ShortLayout::count_mask);
        lower = hn::Add(lower, hn::Mul(hn::PromoteTo(wide, hn::LowerHalf(half, highs)), left_out));
        upper = hn::Add(upper, hn::Mul(hn::PromoteTo(wide, hn::UpperHalf(half, highs)), left_out));
    }

    const ShortVec bits = short_bits(v);
    const std::size_t middle = at + hn::Lanes(wide);
    sums = hn::Add(sums, hn::Add(lower, upper));
    hn::Store(lower, wide, &batch.lengths[at]);
    hn::Store(upper, wide, &batch.lengths[middle]);
    hn::Store(hn::PromoteTo(wide, hn::LowerHalf(half, bits)), wide, &batch.bits[at]);
    hn::Store(hn::PromoteTo(wide, hn::UpperHalf(half, bits)), wide, &batch.bits[middle]);
    return true;
}

// Decodes leading words, at most `most` and within `room` groups, and calls `meanwhile` with the
// place of each vector. The last word is never among them, as it has no word after it.
template <typename Meanwhile>
HWY_INLINE Progress decode_short_batch(std::span<const ShortWord> words, std::size_t most,
                                       std::size_t room, Batch<SetWord>& batch,
                                       Meanwhile meanwhile) {
    const std::size_t lanes = hn::Lanes(ShortTag());
    const std::size_t end = std::min(most + 1, words.size());
    SetVec sums = hn::Zero(SetTag());
    std::size_t size = 0;
    for (; size + lanes < end && decode_short_vector(words.data(), size, batch, sums);
         size += lanes)
        meanwhile(size);
    Progress decoded = {size, hn::GetLane(hn::SumOfLanes(SetTag(), sums))};
    while (decoded.groups > room)
        decoded.groups -= batch.lengths[--decoded.words];
    return decoded;
}

template <typename Visit>
HWY_INLINE std::size_t visit_vector(const Batch<SetWord>& batch, std::size_t at, SetWord& group,
                                    Visit& visit) {
    const std::size_t lanes = hn::Lanes(ShortTag());
    const SetWord* const lengths = &batch.lengths[at];
    const SetWord* const bits = &batch.bits[at];
#pragma GCC unroll 16
    for (std::size_t lane = 0; lane < lanes; ++lane)
        visit(group += lengths[lane], bits[lane]);
    return lanes;
}

// Calls visit(group, bits) for the last group of each word, for as long as the words are usual and
// lie before `end_group`. Like walk(), it visits one batch while it decodes the next.
template <typename Visit>
HWY_INLINE Progress walk_short(const Operand<ShortWord>& operand, std::size_t end_group,
                               Visit visit) {
    constexpr std::size_t full = Batch<SetWord>::capacity;
    const std::size_t room = end_group - std::min<std::size_t>(end_group, operand.first_group);
    std::array<Batch<SetWord>, 2> batches;
    Batch<SetWord>* batch = &batches[0];
    Batch<SetWord>* spare = &batches[1];
    SetWord group = operand.first_group - 1;

    Progress last = decode_short_batch(operand.words, full, room, *batch, [](std::size_t) {});
    Progress done = last;
    for (;;) {
        Progress next = {0, 0};
        std::size_t visited = 0;
        // After a batch of literals the caller may have a faster way.
        if (last.words == full && last.groups != full) {
            next = decode_short_batch(operand.words.subspan(done.words), full, room - done.groups,
                                      *spare, [&](std::size_t at) HWY_ATTR {
                                          visited = at + visit_vector(*batch, at, group, visit);
                                      });
        }
#pragma GCC unroll 4
        for (; visited < last.words; ++visited)
            visit(group += batch->lengths[visited], batch->bits[visited]);
        if (next.words == 0)
            return done;
        done = {done.words + next.words, done.groups + next.groups};
        last = next;
        std::swap(batch, spare);
    }
}

// The same on short groups, where leading vectors of literals go whole to flat(group, words).
template <typename Flat, typename Visit>
HWY_INLINE Progress walk_short_groups(const Operand<ShortWord>& operand, Flat flat, Visit visit) {
    const ShortTag d;
    const std::size_t room = room_before<ShortWord>(operand.end_row, operand.first_group);
    std::uint32_t size = 0;
    for (; size + hn::Lanes(d) <= std::min(room, operand.words.size()); size += hn::Lanes(d)) {
        prefetch_after(&operand.words[size]);
        const ShortVec words = hn::LoadU(d, &operand.words[size]);
        if (any_top_bit(words))
            break;
        flat(operand.first_group + size, words);
    }
    const Progress rest =
        walk_short({operand.words.subspan(size), operand.first_group + size, operand.end_row},
                   operand.first_group + room, visit);
    return {size + rest.words, size + rest.groups};
}

HWY_FLATTEN inline Progress unite_short(ShortWord* groups, const Operand<ShortWord>& operand) {
    const ShortTag d;
    return walk_short_groups(
        operand,
        [=](std::size_t group, ShortVec words) HWY_ATTR {
            hn::StoreU(hn::Or(hn::LoadU(d, groups + group), words), d, groups + group);
        },
        [=](SetWord group, SetWord bits) { groups[group] |= bits; });
}

HWY_FLATTEN inline Progress count_short(const ShortWord* groups, const Operand<ShortWord>& operand,
                                        std::uint32_t& sum) {
    const SetTag d;
    SetVec tally = hn::Zero(d);
    std::uint32_t members = 0;
    const Progress progress = walk_short_groups(
        operand,
        [&](std::size_t group, ShortVec words) HWY_ATTR {
            const ShortVec common = hn::And(hn::LoadU(ShortTag(), groups + group), words);
            tally = hn::Add(tally, hn::PopulationCount(hn::BitCast(d, common)));
        },
        [&](SetWord group, SetWord bits)
            HWY_ATTR { members += std::popcount(groups[group] & bits); });
    sum += members + hn::GetLane(hn::SumOfLanes(d, tally));
    return progress;
}

// Calls visit(group, bits) with each word's bits for two adjacent groups of a set, as those lie in
// memory. It stops two short groups early, so that the second always lies within the operand.
//
// Short group g begins at row 15g, and so in group 15g / 31. With 15/31 as a binary fraction of 32
// bits, that quotient is the high half of a product. The low half is the remainder r over 31, and
// its top five bits, 32r / 31 rounded down, are r itself. Adding the bits from 31 up to themselves
// moves them past the unused top bit of the first group.
template <typename Visit>
HWY_INLINE Progress walk_across(const Operand<ShortWord>& operand, Visit visit) {
    constexpr std::uint64_t fraction =
        (std::uint64_t{ShortLayout::group_bits} << 32) / SetLayout::group_bits + 1;
    const std::size_t end_group =
        std::max<std::size_t>(operand.end_row / ShortLayout::group_bits, 2) - 2;
    return walk_short(operand, end_group, [&](SetWord group, std::uint64_t bits) HWY_ATTR {
        const std::uint64_t product = group * fraction;
        bits <<= static_cast<std::uint32_t>(product) >> (32 - 5);
        visit(product >> 32, bits + (bits & ~std::uint64_t{SetLayout::full_group}));
    });
}

HWY_INLINE std::uint64_t load_two(const SetWord* groups) {
    std::uint64_t two;
    std::memcpy(&two, groups, sizeof(two));
    return two;
}

template <Op op>
HWY_FLATTEN Progress apply_across(SetWord* groups, const Operand<ShortWord>& operand) {
    return walk_across(operand, [=](std::size_t group, std::uint64_t bits) HWY_ATTR {
        const std::uint64_t two = combine_bits<op>(load_two(groups + group), bits);
        std::memcpy(groups + group, &two, sizeof(two));
    });
}

HWY_FLATTEN inline Progress count_across(const SetWord* groups, const Operand<ShortWord>& operand,
                                         std::uint32_t& sum) {
    std::uint32_t members = 0;
    const Progress progress =
        walk_across(operand, [&](std::size_t group, std::uint64_t bits) HWY_ATTR {
            members += std::popcount(load_two(groups + group) & bits);
        });
    sum += members;
    return progress;
}

inline Progress leap_short(std::span<const ShortWord> words, std::uint64_t groups) {
    const ShortTag d;
    constexpr std::size_t stride = 32; // whose lengths add up to at most 2^15
    Progress passed = {0, 0};
    while (words.size() - passed.words > stride && groups - passed.groups >= stride) {
        ShortVec unusual = hn::Zero(d);
        ShortVec total = hn::Zero(d);
        for (std::size_t i = 0; i < stride; i += hn::Lanes(d)) {
            const ShortVec v = hn::LoadU(d, &words[passed.words + i]);
            const ShortVec next = hn::LoadU(d, &words[passed.words + i + 1]);
            const ShortVec other_kind = hn::ShiftLeft<1>(hn::Xor(v, next));
            const ShortVec low_half = hn::AndNot(other_kind, hn::And(where_bare(v), next));
            unusual = hn::Or(unusual, hn::Or(low_half, where_zero_count(v)));
            total = hn::Add(total, short_lengths(v));
        }
        const SetVec pairs = hn::BitCast(SetTag(), total);
        const SetVec sums =
            hn::Add(hn::And(pairs, hn::Set(SetTag(), 0xFFFF)), hn::ShiftRight<16>(pairs));
        const std::uint64_t end = passed.groups + hn::GetLane(hn::SumOfLanes(SetTag(), sums));
        if (end > groups || any_top_bit(unusual))
            break;
        passed = {passed.words + stride, end};
    }
    return passed;
}

inline Listed list_short_words(const Operand<ShortWord>& operand, std::span<Row> out) {
    Batch<SetWord> batch;
    Listed total = {};
    for (;;) {
        const std::size_t group = operand.first_group + total.progress.groups;
        const Progress decoded = decode_short_batch(
            operand.words.subspan(total.progress.words), list_batch_words,
            room_before<ShortWord>(operand.end_row, group), batch, [](std::size_t) {});
        const Listed listed = list_batch<ShortWord>(batch, decoded, group, out.subspan(total.rows));
        add_listed(total, listed);
        if (listed.progress.words < list_batch_words)
            return total;
    }
}

// As to_set_groups. A lane of 32 bits loads short groups 2i and 2i + 1 at once. The sixteenth
// lane of a period is scrap, which the next period overwrites.
inline void regroup_to_set(const ShortWord* in, std::size_t periods, SetWord* out) {
    constexpr unsigned size = ShortLayout::group_bits;
    const SetTag d;
    const SetVec low_group = hn::Set(d, ShortLayout::full_group);
    for (; periods > 0; --periods, in += period_short_groups, out += period_set_groups) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < period_set_groups; i += hn::Lanes(d)) {
            const SetVec shift = hn::Iota(d, i);
            const SetVec pair = hn::BitCast(d, hn::LoadU(ShortTag(), in + 2 * i));
            const SetVec third = hn::BitCast(d, hn::LoadU(ShortTag(), in + 2 * i + 2));
            const SetVec two =
                hn::Or(hn::And(pair, low_group), hn::AndNot(low_group, hn::ShiftRight<1>(pair)));
            const SetVec all =
                hn::Or(hn::Shr(two, shift), hn::Shl(third, hn::Sub(hn::Set(d, 2 * size), shift)));
            hn::StoreU(hn::And(all, hn::Set(d, SetLayout::full_group)), d, out + i);
        }
    }
}

// As to_short_groups. Short groups 2i and 2i + 1 are the last i bits of group i - 1 and then the
// first bits of group i. Here the scrap is short group 31.
inline void regroup_to_short(const SetWord* in, std::size_t periods, ShortWord* out) {
    const SetTag d;
    const SetVec low_group = hn::Set(d, ShortLayout::full_group);
    for (; periods > 0; --periods, in += period_set_groups, out += period_short_groups) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i <= period_set_groups; i += hn::Lanes(d)) {
            const SetVec shift = hn::Iota(d, i);
            const SetVec back = hn::Sub(hn::Set(d, SetLayout::group_bits), shift);
            const SetVec two = hn::Or(hn::Shl(hn::LoadU(d, in + i), shift),
                                      hn::Shr(hn::LoadU(d, in + i - 1), back));
            const SetVec pair =
                hn::Or(hn::And(two, low_group),
                       hn::And(hn::ShiftLeft<1>(two), hn::ShiftLeft<16>(low_group)));
            hn::StoreU(hn::BitCast(ShortTag(), pair), ShortTag(), out + 2 * i);
        }
    }
}

} // namespace plwah::simd::HWY_NAMESPACE
