// Part of kernels.cpp, which includes it once for each target: byte planes, a vector at a time.

namespace plwah::simd::HWY_NAMESPACE {

using ByteTag = hn::CappedTag<std::uint8_t, mask_word_rows>;

template <bool with_edges>
HWY_INLINE void mark_words(const std::uint8_t* bytes, std::size_t words, ByteRange range,
                           MaskWord* inside, MaskWord* on_edge, const void* upcoming) {
    const ByteTag d;
    const auto low = hn::Set(d, range.low);
    const auto span = hn::Set(d, range.high - range.low);
    const auto first_edge = hn::Set(d, range.edges[0]);
    const auto second_edge = hn::Set(d, range.edges[1]);
    const auto bits_of = [&](auto mask) HWY_ATTR {
        MaskWord bits = 0;
        hn::StoreMaskBits(d, mask, reinterpret_cast<std::uint8_t*>(&bits));
        return bits;
    };
    for (std::size_t word = 0; word < words; ++word, bytes += mask_word_rows) {
        __builtin_prefetch(static_cast<const char*>(upcoming) + word * mask_word_rows);
        MaskWord in = 0;
        MaskWord on = 0;
        for (std::size_t at = 0; at < mask_word_rows; at += hn::Lanes(d)) {
            const auto values = hn::LoadU(d, bytes + at);
            // Values below the range wrap round to above it, so one comparison does for both ends.
            const auto offsets = hn::Sub(values, low);
            in |= bits_of(hn::Eq(hn::Min(offsets, span), offsets)) << at;
            // The bits are combined, and not the masks: see kernels_batch.h.
            if constexpr (with_edges)
                on |= (bits_of(hn::Eq(values, first_edge)) | bits_of(hn::Eq(values, second_edge)))
                      << at;
        }
        inside[word] |= in;
        if constexpr (with_edges)
            on_edge[word] |= on;
    }
}

void mark_range(const std::uint8_t* bytes, std::size_t words, ByteRange range, MaskWord* inside,
                MaskWord* on_edge, const void* upcoming) {
    if (on_edge != nullptr)
        mark_words<true>(bytes, words, range, inside, on_edge, upcoming);
    else
        mark_words<false>(bytes, words, range, inside, on_edge, upcoming);
}

void unpack_plane(const std::uint8_t* packed, unsigned width, std::size_t words,
                  std::uint8_t* bytes) {
    // A word of rows has 16 bytes at a width of 2.
    const hn::CappedTag<std::uint8_t, 16> d;
    const std::size_t lanes = hn::Lanes(d);
    const std::size_t size = words * mask_word_rows * width / 8;
    const auto bits = hn::Set(d, (1U << width) - 1);
    for (std::size_t at = 0; at < size && width == 4; at += lanes) {
        prefetch_after(packed + at);
        const auto v = hn::LoadU(d, packed + at);
        hn::StoreInterleaved2(hn::And(v, bits), hn::ShiftRight<4>(v), d, bytes + 2 * at);
    }
    for (std::size_t at = 0; at < size && width == 2; at += lanes) {
        const auto v = hn::LoadU(d, packed + at);
        hn::StoreInterleaved4(hn::And(v, bits), hn::And(hn::ShiftRight<2>(v), bits),
                              hn::And(hn::ShiftRight<4>(v), bits), hn::ShiftRight<6>(v), d,
                              bytes + 4 * at);
    }
    for (std::size_t at = 0; at < size && width == 1; at += lanes / 8) {
        // LoadMaskBits may read 8 bytes, which the plane need not have from here on.
        std::array<std::uint8_t, 8> some{};
        std::memcpy(some.data(), packed + at, lanes / 8);
        hn::StoreU(hn::IfThenElseZero(hn::LoadMaskBits(d, some.data()), bits), d, bytes + 8 * at);
    }
}

// Rows that lie within 16 of each other are picked from one load by a shuffle. Returns how many it
// has done, which is all but those near the last.
HWY_INLINE std::size_t gather_close_parts(const std::uint8_t* plane, Row first_row,
                                          std::span<const Row> rows,
                                          std::uint8_t* HWY_RESTRICT parts) {
    const hn::CappedTag<std::int32_t, 8> d;
    const hn::Rebind<std::uint8_t, decltype(d)> narrow;
    const hn::Full128<std::uint8_t> table;
    const std::size_t lanes = hn::Lanes(d);
    std::size_t at = 0;
    for (; at + 16 <= rows.size(); at += lanes) {
        const Row* const some = &rows[at];
        if (HWY_UNLIKELY(some[lanes - 1] - some[0] >= 16)) {
            for (std::size_t lane = 0; lane < lanes; ++lane)
                parts[at + lane] = plane[some[lane] - first_row];
            continue;
        }
        const auto offsets = hn::Sub(hn::LoadU(d, reinterpret_cast<const std::int32_t*>(some)),
                                     hn::Set(d, static_cast<std::int32_t>(some[0])));
        hn::StoreU(hn::TableLookupBytes(hn::LoadU(table, plane + (some[0] - first_row)),
                                        hn::DemoteTo(narrow, offsets)),
                   narrow, parts + at);
    }
    return at;
}

template <unsigned width>
HWY_INLINE void gather_packed_parts(const std::uint8_t* plane, Row first_row,
                                    std::span<const Row> rows, std::uint8_t* HWY_RESTRICT parts) {
#pragma GCC unroll 4
    for (const Row row : rows)
        *parts++ = part_of(plane, width, row - first_row);
}

void gather_parts(const std::uint8_t* plane, unsigned width, Row first_row,
                  std::span<const Row> rows, std::uint8_t* HWY_RESTRICT parts) {
    std::array<std::uint8_t, 4 * max_gathered_rows> unpacked;
    if (width < 8) {
        // Unpacking whole words pays if the rows lie close together.
        const std::size_t first_word = (rows.front() - first_row) / mask_word_rows;
        const std::size_t words = (rows.back() - first_row) / mask_word_rows + 1 - first_word;
        if (words * mask_word_rows > 4 * rows.size()) {
            if (width == 1)
                return gather_packed_parts<1>(plane, first_row, rows, parts);
            return width == 2 ? gather_packed_parts<2>(plane, first_row, rows, parts)
                              : gather_packed_parts<4>(plane, first_row, rows, parts);
        }
        unpack_plane(plane + first_word * mask_word_rows * width / 8, width, words,
                     unpacked.data());
        plane = unpacked.data();
        first_row += first_word * mask_word_rows;
    }
    const Row* const listed = rows.data();
    const std::size_t count = rows.size();
    std::size_t at = 0;
    if (rows.back() - rows.front() < count + count / 4)
        at = gather_close_parts(plane, first_row, rows, parts);
#pragma GCC unroll 8
    for (; at < count; ++at)
        parts[at] = plane[listed[at] - first_row];
}

// For each byte of a mask, the shuffle that brings the bytes of its rows to the front.
alignas(8) constexpr auto picking_shuffles = [] {
    std::array<std::array<std::uint8_t, 8>, 256> table{};
    for (std::size_t byte = 0; byte < table.size(); ++byte)
        std::ranges::copy(byte_positions[byte], table[byte].begin());
    return table;
}();

// A word with few rows has `usual` picked whether it has them or not, which spares a branch on each
// bit. Any other takes a shuffle for every 8 rows.
std::size_t pick_parts(const std::uint8_t* bytes, std::span<const MaskWord> mask,
                       std::uint8_t* HWY_RESTRICT parts, const void* upcoming) {
    constexpr unsigned usual = 7;
    static_assert(usual <= pick_slack);
    const hn::Full64<std::uint8_t> d;
    std::uint8_t* next = parts;
    for (std::size_t word = 0; word < mask.size(); ++word, bytes += mask_word_rows) {
        __builtin_prefetch(static_cast<const char*>(upcoming) + word * mask_word_rows);
        MaskWord bits = mask[word];
        const unsigned members = std::popcount(bits);
        if (members <= usual) {
#pragma GCC unroll 8
            for (unsigned i = 0; i < usual; ++i, bits &= bits - 1) // the top bit spares a test
                next[i] = bytes[__builtin_ctzll(bits | MaskWord{1} << 63)];
            next += members;
            continue;
        }
#pragma GCC unroll 8
        for (unsigned row = 0; row < mask_word_rows; row += 8, bits >>= 8) {
            hn::StoreU(hn::TableLookupBytes(hn::LoadU(d, bytes + row),
                                            hn::LoadU(d, picking_shuffles[bits & 0xFF].data())),
                       d, next);
            next += std::popcount(bits & 0xFF);
        }
    }
    return next - parts;
}

// In lanes of 32 bits, which have a maximum on every target.
template <unsigned planes>
HWY_INLINE Code join_short_parts(const CodeParts& parts, unsigned code_bits, Code least,
                                 std::span<Code> codes) {
    const hn::ScalableTag<Code> wide;
    const hn::Rebind<std::uint32_t, decltype(wide)> d;
    const hn::Rebind<std::uint8_t, decltype(wide)> narrow;
    const int last_bits = static_cast<int>(Plane::of(code_bits, planes - 1).bits);
    const auto base = hn::Set(wide, least);
    auto greatest = hn::Zero(d);
    const auto join = [&](std::size_t row) HWY_ATTR {
        auto code = hn::PromoteTo(d, hn::LoadU(narrow, parts[0] + row));
        for (unsigned plane = 1; plane < planes; ++plane)
            code = hn::Or(plane + 1 < planes ? hn::ShiftLeft<8>(code)
                                             : hn::ShiftLeftSame(code, last_bits),
                          hn::PromoteTo(d, hn::LoadU(narrow, parts[plane] + row)));
        greatest = hn::Max(greatest, code);
        hn::StoreU(hn::Add(hn::PromoteTo(wide, code), base), wide, codes.data() + row);
    };
    // The last vector overlaps the one before it.
    const std::size_t last = codes.size() - hn::Lanes(wide);
#pragma GCC unroll 2
    for (std::size_t row = 0; row < last; row += hn::Lanes(wide))
        join(row);
    join(last);
    return hn::GetLane(hn::MaxOfLanes(d, greatest));
}

Code join_parts(const CodeParts& parts, unsigned code_bits, Code least, std::span<Code> codes) {
    switch (codes.size() >= hn::Lanes(hn::ScalableTag<Code>()) ? Plane::count_for(code_bits) : 0) {
    case 1:
        return join_short_parts<1>(parts, code_bits, least, codes);
    case 2:
        return join_short_parts<2>(parts, code_bits, least, codes);
    case 3:
        return join_short_parts<3>(parts, code_bits, least, codes);
    case 4:
        return join_short_parts<4>(parts, code_bits, least, codes);
    default:
        return plwah::join_parts(parts, code_bits, least, codes);
    }
}

} // namespace plwah::simd::HWY_NAMESPACE
