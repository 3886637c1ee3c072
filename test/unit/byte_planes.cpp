// Codes come back from their planes, and masks go in and out of row sets, on every SIMD target.
#include "bitmap/simd/kernels.h"
#include "stored_bitmap.h"

namespace plwah::test {
namespace {

constexpr Row first_row = 3 * 8128;

// A block of random codes. Each plane has an allocation of its exact size, for ASan's sake.
struct Block {
    Block(Random& random, unsigned code_bits) : bits(code_bits), codes(1 + random.up_to(8127)) {
        least = bits < 64 ? random.bits() >> 1 >> random.below(63) : 0;
        for (Code& code : codes)
            code = least + (random.bits() >> (64 - bits));
        for (unsigned number = 0; number < Plane::count_for(bits); ++number) {
            const Plane plane = Plane::of(bits, number);
            write_plane(plane, codes, least,
                        planes.emplace_back(plane.bytes_for(codes.size())).data());
        }
    }

    unsigned bits;
    Code least;
    std::vector<Code> codes;
    std::vector<std::vector<std::uint8_t>> planes;
};

bool has_bit(const std::vector<MaskWord>& mask, std::size_t row) {
    return (mask[row / mask_word_rows] >> row % mask_word_rows & 1) != 0;
}

class BytePlanes : public OnEveryTarget {};

TEST_P(BytePlanes, GiveBackTheCodesOfAnyRows) {
    for_seeds(40, [](Random& random) {
        const simd::PlaneKernels& kernels = simd::active_target().planes;
        const Block block(random, 1 + random.up_to(63));
        Rows rows = uniform_rows(random, block.codes.size(),
                                 random.one_in(3) ? 0.85 : 1.0 / (1 + random.up_to(200)));
        rows.resize(std::clamp<std::size_t>(rows.size(), 1, max_gathered_rows));
        std::vector<Code> expected;
        for (Row& row : rows)
            expected.push_back(block.codes[std::exchange(row, row + first_row)]);

        CodeParts parts;
        for (unsigned number = 0; number < block.planes.size(); ++number)
            kernels.gather(block.planes[number].data(), Plane::of(block.bits, number).width,
                           first_row, rows, parts[number]);
        std::vector<Code> codes(rows.size());
        ASSERT_EQ(kernels.join(parts, block.bits, block.least, codes),
                  std::ranges::max(expected) - block.least);
        ASSERT_EQ(codes, expected);
    });
}

TEST_P(BytePlanes, MarkTheRowsOfARange) {
    for_seeds(20, [](Random& random) {
        const simd::PlaneKernels& kernels = simd::active_target().planes;
        const Block block(random, 1 + random.below(8));
        const std::size_t words = mask_words_for(block.codes.size());
        std::vector<std::uint8_t> bytes = block.planes.front();
        if (const unsigned width = Plane::of(block.bits, 0).width; width < 8) {
            bytes.resize(words * mask_word_rows);
            kernels.unpack(block.planes.front().data(), width, words, bytes.data());
        }
        const auto low = static_cast<std::uint8_t>(random.below(1U << block.bits));
        const auto high = static_cast<std::uint8_t>(low + random.below((1U << block.bits) - low));
        std::vector<MaskWord> inside(words);
        std::vector<MaskWord> on_edge(words);
        kernels.mark(bytes.data(), words, {low, high, {low, high}}, inside.data(), on_edge.data(),
                     bytes.data());
        for (std::size_t row = 0; row < block.codes.size(); ++row) {
            const Code value = block.codes[row] - block.least;
            ASSERT_EQ(has_bit(inside, row), low <= value && value <= high);
            ASSERT_EQ(has_bit(on_edge, row), value == low || value == high);
        }
    });
}

TEST_P(BytePlanes, PickTheRowsOfAMask) {
    for_seeds(20, [](Random& random) {
        const Block block(random, 8);
        std::vector<MaskWord> mask(mask_words_for(block.codes.size()));
        std::vector<std::uint8_t> expected;
        for (const Row row :
             uniform_rows(random, block.codes.size(), 1.0 / (1 + random.up_to(30)))) {
            mask[row / mask_word_rows] |= MaskWord{1} << row % mask_word_rows;
            expected.push_back(block.codes[row] - block.least);
        }
        const std::uint8_t* const bytes = block.planes.front().data();
        std::vector<std::uint8_t> parts(expected.size() + pick_slack);
        parts.resize(simd::active_target().planes.pick(bytes, mask, parts.data(), bytes));
        ASSERT_EQ(parts, expected);
    });
}

TEST_P(BytePlanes, MasksAreStretchesOfARowSet) {
    for_seeds(30, [](Random& random) {
        const Row universe = 1 + random.up_to(30'000);
        const Row begin = random.below(universe);
        const Row end = begin + 1 + random.below(universe - begin);
        const Rows members = random_rows(random, universe);
        RowSet set = set_of(universe, members, true);
        std::vector<MaskWord> mask(mask_words_for(end - begin), ~MaskWord{0});
        set.to_mask(begin, end, mask.data());
        Rows listed(end - begin);
        listed.resize(list_mask(mask, begin, listed.data()));
        ASSERT_EQ(listed, plain_result(Op::intersect, members, rows_between(begin, end)));

        std::ranges::generate(mask, [&] { return random.bits(); });
        set.intersect_mask(begin, end, mask.data());
        Rows kept = members;
        std::erase_if(kept, [&](Row row) {
            return begin <= row && row < end && !has_bit(mask, row - begin);
        });
        ASSERT_EQ(rows_in(set), kept);
    });
}

TEST_P(BytePlanes, DenseSetsAreListedAtEveryDensity) {
    for_seeds(20, [](Random& random) {
        const Rows rows = uniform_rows(random, 40'000, 1.0 / (1 + random.up_to(300)));
        const RowSet set = set_of(40'000, rows, true);
        ASSERT_EQ(read_all(RowSet::Reader(set), 1 + random.up_to(2000)), rows);
    });
}

INSTANTIATE_TEST_SUITE_P(All, BytePlanes, OnEveryTarget::cases(), OnEveryTarget::name);

} // namespace
} // namespace plwah::test
