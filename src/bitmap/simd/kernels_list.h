// Part of kernels.cpp, which includes it once for each target: bits turned into row numbers.

namespace plwah::simd::HWY_NAMESPACE {

// For each byte, the positions of its set bits.
alignas(32) constexpr auto byte_positions = [] {
    std::array<std::array<Row, 8>, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte)
        for (unsigned bits = byte, i = 0; bits != 0; bits &= bits - 1)
            table[byte][i++] = std::countr_zero(bits);
    return table;
}();

// Listing a group may write this many rows past its last member.
constexpr std::size_t list_slack = 8;

template <typename Word>
HWY_INLINE void list_by_table(Word bits, Row base, Row* out) {
    const hn::CappedTag<Row, 8> d;
    auto bases = hn::Set(d, base);
#pragma GCC unroll 8
    for (unsigned shift = 0; shift < Layout<Word>::group_bits; shift += 8) {
        const std::size_t byte = (bits >> shift) & 0xFF;
        for (std::size_t i = 0; i < 8; i += hn::Lanes(d))
            hn::StoreU(hn::Add(hn::LoadU(d, &byte_positions[byte][i]), bases), d, out + i);
        bases = hn::Add(bases, hn::Set(d, 8));
        out += std::popcount(byte);
    }
}

// Writes `usual` rows whether the group has them or not, which spares a branch on each bit.
template <unsigned usual, typename Word>
HWY_INLINE Row* list_group(Word bits, Row base, Row* out) {
    const std::size_t members = std::popcount(bits);
    if (usual == 0 || HWY_UNLIKELY(members > usual)) {
        list_by_table(bits, base, out);
    } else {
#pragma GCC unroll 4
        for (unsigned i = 0; i < usual; ++i, bits &= bits - 1) // the flag spares a test for zero
            out[i] = base + std::countr_zero<Word>(bits | Layout<Word>::fill_flag);
    }
    return out + members;
}

// The loop of for_each_read_ahead, which would not be compiled for this target.
template <unsigned usual, typename Word, typename Lane>
HWY_INLINE void list_batch_as(const Batch<Lane>& batch, std::size_t words, std::size_t group,
                              Row* out) {
    constexpr Row group_bits = Layout<Word>::group_bits;
    auto base = static_cast<Row>((group - 1) * group_bits);
    std::size_t i = 0;
    for (; i + 2 <= words; i += 2) {
        const Row first_base = base + static_cast<Row>(batch.lengths[i]) * group_bits;
        base = first_base + static_cast<Row>(batch.lengths[i + 1]) * group_bits;
        const auto second = static_cast<Word>(batch.bits[i + 1]);
        out = list_group<usual, Word>(batch.bits[i], first_base, out);
        out = list_group<usual>(second, base, out);
    }
    if (i < words)
        list_group<usual, Word>(batch.bits[i],
                                base + static_cast<Row>(batch.lengths[i]) * group_bits, out);
}

// Lists as many of the batch's words, which begin at `group`, as there is room for.
template <typename Word, typename Lane>
Listed list_batch(const Batch<Lane>& batch, Progress all, std::size_t group, std::span<Row> out) {
    std::size_t rows = count<Lane>({batch.bits.data(), all.words});
    while (rows + list_slack > out.size()) {
        if (all.words == 0)
            return {};
        --all.words;
        all.groups -= batch.lengths[all.words];
        rows -= std::popcount(batch.bits[all.words]);
    }
    if (rows <= all.words + all.words / 16)
        list_batch_as<1, Word>(batch, all.words, group, out.data());
    else if (rows <= all.words + all.words / 3)
        list_batch_as<3, Word>(batch, all.words, group, out.data());
    else
        list_batch_as<0, Word>(batch, all.words, group, out.data());
    return {all, rows};
}

HWY_INLINE void add_listed(Listed& total, const Listed& more) {
    total.progress.words += more.progress.words;
    total.progress.groups += more.progress.groups;
    total.rows += more.rows;
}

// Small, because what does not fit the output is decoded in vain.
constexpr std::size_t list_batch_words = 64;

template <typename Word>
Listed list_words(const Operand<Word>& operand, std::span<Row> out) {
    Batch<Word> batch;
    Listed total = {};
    for (;;) {
        const std::span<const Word> rest = operand.words.subspan(total.progress.words);
        const std::span<const Word> some = rest.first(std::min(rest.size(), list_batch_words));
        const std::size_t group = operand.first_group + total.progress.groups;
        const std::size_t span =
            decode_batch(some, room_before<Word>(operand.end_row, group), batch);
        if (span == 0)
            return total;
        const Listed listed =
            list_batch<Word>(batch, {some.size(), span}, group, out.subspan(total.rows));
        add_listed(total, listed);
        if (listed.progress.words < some.size())
            return total;
    }
}

template <typename Word>
std::size_t count_leading_empty(std::span<const Word> groups) {
    const Tag<Word> d;
    const std::size_t lanes = hn::Lanes(d);
    std::size_t i = 0;
    while (i + 2 * lanes <= groups.size() &&
           all_zero<Word>(hn::Or(hn::LoadU(d, &groups[i]), hn::LoadU(d, &groups[i + lanes]))))
        i += 2 * lanes;
    while (i < groups.size() && groups[i] == 0)
        ++i;
    return i;
}

// Bit i tells whether groups[i] has a member, for 64 groups.
template <typename Word>
HWY_INLINE std::uint64_t occupied_groups(const Word* groups) {
    const Tag<Word> d;
    const std::size_t lanes = hn::Lanes(d);
    std::uint64_t empty = 0;
#pragma GCC unroll 16
    for (std::size_t i = 0; i < 64; i += lanes) {
        std::array<std::uint8_t, 8> bytes{};
        hn::StoreMaskBits(d, hn::Eq(hn::LoadU(d, groups + i), hn::Zero(d)), bytes.data());
        empty |= (bytes[0] | std::uint64_t{bytes[1]} << 8) << i;
    }
    return ~empty;
}

// Lists 64 groups, two at a time, or as many as there is room for.
template <unsigned usual>
HWY_INLINE Listed list_pairs(const std::uint32_t* groups, std::size_t first, std::span<Row> out) {
    constexpr Row group_bits = Layout<std::uint32_t>::group_bits;
    Row* next = out.data();
    const Row* const end = out.data() + out.size();
    std::size_t group = first;
    for (; group < first + 64 && end - next >= std::ptrdiff_t{2} * group_bits; group += 2) {
        std::uint64_t bits = groups[group] | std::uint64_t{groups[group + 1]} << group_bits;
        const auto base = static_cast<Row>(group * group_bits);
        const unsigned members = std::popcount(bits);
#pragma GCC unroll 8
        for (unsigned i = 0; i < usual; ++i, bits &= bits - 1) // the top bit spares a test for zero
            next[i] = base + __builtin_ctzll(bits | std::uint64_t{1} << 63);
        for (unsigned i = usual; HWY_UNLIKELY(i < members); ++i, bits &= bits - 1)
            next[i] = base + __builtin_ctzll(bits);
        next += members;
    }
    return {{0, group - first}, static_cast<std::size_t>(next - out.data())};
}

// With between a quarter of a row and three rows to a group, most groups have to be looked at, and
// yet a table lookup for each byte would mostly find nothing. Stops where that no longer holds.
HWY_INLINE Listed list_middling(std::span<const std::uint32_t> groups, std::size_t first,
                                std::span<Row> out) {
    Listed total = {};
    for (std::size_t at = first; at + 64 <= groups.size() && at == first + total.progress.groups;
         at += 64) {
        const std::size_t rows = count<std::uint32_t>(groups.subspan(at, 64));
        if (rows < 16 || rows > 192)
            break;
        const std::span<Row> room = out.subspan(total.rows);
        add_listed(total, rows <= 48    ? list_pairs<4>(groups.data(), at, room)
                          : rows <= 112 ? list_pairs<6>(groups.data(), at, room)
                                        : list_pairs<8>(groups.data(), at, room));
    }
    return total;
}

template <typename Word>
Listed list_groups(std::span<const Word> groups, std::size_t first, std::span<Row> out) {
    Batch<Word> batch;
    Listed total = {};
    for (;;) {
        if constexpr (std::is_same_v<Word, std::uint32_t>) {
            add_listed(total, list_middling(groups, first + total.progress.groups,
                                            out.subspan(total.rows)));
            if (total.rows > 0 && out.size() - total.rows < 2 * Layout<Word>::group_bits)
                return total;
        }
        const std::size_t begin = first + total.progress.groups;
        std::size_t end = begin; // of the groups in the batch
        std::size_t at = begin;
        std::size_t size = 0;
        for (; size < list_batch_words / 2 && at + 64 <= groups.size(); at += 64) {
            for (std::uint64_t left = occupied_groups(&groups[at]); left != 0; left &= left - 1) {
                const std::size_t group = at + std::countr_zero(left);
                batch.lengths[size] = static_cast<Word>(group + 1 - end);
                batch.bits[size++] = groups[group];
                end = group + 1;
            }
        }
        const Listed listed =
            list_batch<Word>(batch, {size, end - begin}, begin, out.subspan(total.rows));
        add_listed(total, listed);
        if (listed.progress.words < size)
            return total;
        total.progress.groups = at - first;
        if (size == 0)
            return total;
    }
}

} // namespace plwah::simd::HWY_NAMESPACE
