// Part of kernels.cpp, which includes it once for each target: byte planes, a vector at a time.

namespace plwah::simd::HWY_NAMESPACE {

using ByteTag = hn::CappedTag<std::uint8_t, mask_word_rows>;

template <bool with_edges>
HWY_INLINE void mark_words(const std::uint8_t* bytes, std::size_t words, ByteRange range,
                           MaskWord* inside, MaskWord* on_edge) {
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
        prefetch_after(bytes);
        MaskWord in = 0;
        MaskWord on = 0;
        for (std::size_t at = 0; at < mask_word_rows; at += hn::Lanes(d)) {
            const auto values = hn::LoadU(d, bytes + at);
            // Values below the range wrap round to above it, so one comparison does for both ends.
            const auto offsets = hn::Sub(values, low);
            in |= bits_of(hn::Eq(hn::Min(offsets, span), offsets)) << at;
            if constexpr (with_edges)
                on |= bits_of(hn::Or(hn::Eq(values, first_edge), hn::Eq(values, second_edge)))
                      << at;
        }
        inside[word] |= in;
        if constexpr (with_edges)
            on_edge[word] |= on;
    }
}

void mark_range(const std::uint8_t* bytes, std::size_t words, ByteRange range, MaskWord* inside,
                MaskWord* on_edge) {
    if (on_edge != nullptr)
        mark_words<true>(bytes, words, range, inside, on_edge);
    else
        mark_words<false>(bytes, words, range, inside, on_edge);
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

} // namespace plwah::simd::HWY_NAMESPACE
