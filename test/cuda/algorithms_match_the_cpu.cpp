// The paper's algorithms against src/bitmap.
#include "../unit/merge_words.h"
#include "../unit/plain_set.h"
#include "reference.h"

namespace plwah::test {
namespace {

constexpr std::uint64_t counter_limit = L::count_mask;
constexpr std::uint64_t wah_limit = L::ones_flag - 1;

Words packed(const Rows& rows, Row universe) {
    Words words((universe + 31) / 32);
    for (const Row row : rows)
        words[row / 32] |= Word{1} << row % 32;
    return words;
}

// Reads WAH words and encodes their set.
Words from_wah(const Words& wah) {
    Encoder<Word> encoder;
    std::uint64_t group = 0;
    for (const Word word : wah) {
        const std::uint64_t end = group + (L::is_fill(word) ? word & wah_limit : 1);
        EXPECT_GT(end, group);
        if (L::kind(word) != L::zero_fill)
            encoder.put({group, end, L::is_fill(word) ? L::full_group : word});
        group = end;
    }
    return words_of(encoder);
}

template <Op op>
void check_operation(Gpu& gpu, PlwahGpuOp gpu_op, const Words& left, const Words& right) {
    gpu.push(left).call(&Module::to_wah).push(right).call(&Module::to_wah);
    EXPECT_EQ(gpu.call(&Module::combine_wah, gpu_op).pop(),
              words_of(merge_words<op, Word>(left, right)))
        << "operation " << gpu_op;
}

void check_compressed(Gpu& gpu, const Words& left, const Words& right) {
    EXPECT_EQ(from_wah(gpu.push(left).call(&Module::to_wah).pop()), left);
    check_operation<Op::unite>(gpu, PLWAH_GPU_OR, left, right);
    check_operation<Op::intersect>(gpu, PLWAH_GPU_AND, left, right);
    check_operation<Op::toggle>(gpu, PLWAH_GPU_XOR, left, right);
    check_operation<Op::subtract>(gpu, PLWAH_GPU_AND_NOT, left, right);
}

void check_codec(Gpu& gpu, const Rows& rows, Row universe) {
    const Words groups = extended(rows, universe);
    Words bits = packed(rows, universe);
    if (universe % 32 != 0)
        bits.back() |= ~Word{0} << universe % 32; // what lies past the end is ignored
    EXPECT_EQ(gpu.push(bits).call(&Module::extend, universe).count(), rows.size());
    EXPECT_EQ(gpu.pop(), groups);
    EXPECT_EQ(gpu.push(groups).call(&Module::compress).pop(), encoded(rows));
    EXPECT_EQ(gpu.push(encoded(rows)).call(&Module::decompress, groups.size()).pop(), groups);
}

void check_all(Gpu& gpu, const Rows& left, const Rows& right, Row universe) {
    check_codec(gpu, left, universe);
    check_compressed(gpu, encoded(left), encoded(right));
    for (const auto& [op, gpu_op] : {std::pair(Op::unite, PLWAH_GPU_OR),
                                     {Op::intersect, PLWAH_GPU_AND},
                                     {Op::toggle, PLWAH_GPU_XOR},
                                     {Op::subtract, PLWAH_GPU_AND_NOT}}) {
        gpu.push(extended(left, universe)).push(extended(right, universe));
        EXPECT_EQ(gpu.call(&Module::combine, gpu_op).pop(),
                  extended(plain_result(op, left, right), universe));
    }
}

// A literal, so many uniform groups, and one more group unless that is empty.
Words around_fill(Word filled, std::uint64_t count, Word next) {
    Encoder<Word> encoder;
    encoder.put_group(0, 0b101);
    if (filled != 0)
        encoder.put({1, 1 + count, filled});
    encoder.put_group(1 + count, next);
    return words_of(encoder);
}

TEST(Algorithms, GiveThePublishedWords) {
    Gpu gpu;
    gpu.push(packed({50, 131, 172}, 175)).call(&Module::extend, 175).call(&Module::compress);
    EXPECT_EQ(gpu.pop(), (Words{0xA8000001, 0x90000002, 0x00020000}));
    EXPECT_EQ(gpu.push(encoded({50, 131, 172})).call(&Module::to_wah).pop(),
              (Words{0x80000001, 1 << 19, 0x80000002, 1 << 7, 1 << 17}));
}

TEST(Algorithms, MatchAtThePapersDensities) {
    Gpu gpu;
    for (int shift = 1; shift <= 16; ++shift) {
        SCOPED_TRACE(shift);
        for_seeds(2, [&](Random& random) {
            const Row universe = std::min(2'000'000, 10'000 << shift) + random.below(32 * 31);
            const double density = 1.0 / (1 << shift);
            const Rows left = uniform_rows(random, universe, density);
            check_all(gpu, left, uniform_rows(random, universe, density), universe);
        });
    }
}

TEST(Algorithms, MatchOnSetsOfManyShapes) {
    Gpu gpu;
    for_seeds(200, [&](Random& random) {
        const Row universe = random.up_to(20'000);
        const Rows left = random_rows(random, universe);
        check_all(gpu, left, random_rows(random, universe), universe);
    });
}

TEST(Algorithms, MatchOnEverySequenceOfFourKindsOfGroup) {
    Gpu gpu;
    const Word kinds[] = {0, L::full_group, 1, Word{1} << 30, L::full_group - 1, 0b11};
    for (std::size_t pattern = 0; pattern < 6 * 6 * 6 * 6; ++pattern) {
        Encoder<Word> encoder;
        Words groups;
        for (std::size_t rest = pattern; groups.size() < 4; rest /= 6) {
            encoder.put_group(groups.size(), kinds[rest % 6]);
            groups.push_back(kinds[rest % 6]);
        }
        ASSERT_EQ(gpu.push(groups).call(&Module::compress).pop(), words_of(encoder));
        ASSERT_EQ(gpu.push(encoder.words()).call(&Module::decompress, 4).pop(), groups);
    }
}

TEST(Algorithms, TakeEmptyBitmaps) {
    Gpu gpu;
    check_all(gpu, {}, {}, 0);
    check_all(gpu, {}, {7}, 100);
    check_all(gpu, {7}, {}, 100);
}

TEST(Algorithms, MakeRanges) {
    Gpu gpu;
    for_seeds(100, [&](Random& random) {
        const Row universe = random.up_to(300);
        const Row end = random.below(universe + 1);
        const Row begin = random.below(end + 1);
        EXPECT_EQ(gpu.call(&Module::push_range, universe, begin, end).pop(),
                  extended(rows_between(begin, end), universe));
    });
}

TEST(CounterLimits, HoldForCompressedOperands) {
    Gpu gpu;
    std::vector<Words> bitmaps;
    for (const std::uint64_t limit : {counter_limit, wah_limit, 2 * wah_limit, counter_limit << 12})
        for (const std::uint64_t count : {limit - 1, limit, limit + 1, limit + 2})
            for (const Word filled : {Word{0}, L::full_group})
                for (const Word next : {Word{0}, filled ^ 4, filled ^ 6, filled ^ L::full_group})
                    bitmaps.push_back(around_fill(filled, count, next));
    Random random(1);
    for (const Words& left : bitmaps)
        check_compressed(gpu, left, bitmaps[random.below(bitmaps.size())]);

    Encoder<Word> everything;
    everything.add_range(1, member_limit);
    check_compressed(gpu, words_of(everything), bitmaps.back());
}

// Each of these is 128 MB when extended, so it stays on the device.
TEST(CounterLimits, HoldForExtendedBitmaps) {
    Gpu gpu;
    for (const std::uint64_t count : {counter_limit, counter_limit + 1, counter_limit + 2}) {
        for (const Word filled : {Word{0}, L::full_group}) {
            const Words words = around_fill(filled, count, filled ^ 4);
            gpu.push(words).call(&Module::decompress, count + 3);
            EXPECT_EQ(gpu.count(), count_members(Decoder<Word>(words)));
            EXPECT_EQ(gpu.call(&Module::compress).pop(), words);
        }
    }
}

TEST(Damage, IsRefusedOrDecodedAsOnTheCpu) {
    Gpu gpu;
    int refused = 0;
    for_seeds(500, [&](Random& random) {
        const Row universe = 31 * (1 + random.up_to(200));
        Words words = encoded(random_rows(random, universe));
        damage(random, words);

        const PlwahGpuStatus status = status_of(gpu, [&] {
            const Words groups = gpu.push(words).call(&Module::decompress, universe / 31).pop();
            Words expected(groups.size());
            for (Decoder<Word> runs(words); !runs.done(); runs.advance())
                for (std::uint64_t group = runs.run().first; group < runs.run().end; ++group)
                    expected.at(group) = runs.run().bits;
            EXPECT_EQ(groups, expected);
        });
        EXPECT_TRUE(status == PLWAH_GPU_OK || status == PLWAH_GPU_MALFORMED);
        refused += status == PLWAH_GPU_MALFORMED;

        // Any words are WAH words, if they are anything.
        status_of(gpu, [&] {
            const Words result =
                gpu.push(words).push({}).call(&Module::combine_wah, PLWAH_GPU_OR).pop();
            EXPECT_EQ(result, from_wah(words));
        });
    });
    EXPECT_GT(refused, 50);
    EXPECT_LT(refused, 450);

    for (const Words& words : {Words{0x80000000}, Words{0x80000001, 0x80000001, 0x80000001},
                               Words{0xC1FFFFFF, 0xC1FFFFFF}})
        EXPECT_EQ(status_of(gpu, [&] { gpu.push(words).call(&Module::to_wah); }),
                  PLWAH_GPU_MALFORMED);
}

} // namespace
} // namespace plwah::test
