// What only 16-bit words have: their layout, the choice of them, and a second form of a set.
#include "stored_bitmap.h"

namespace plwah::test {
namespace {

using ShortWords = std::vector<ShortWord>;

ShortWords short_words_of(const Rows& rows) {
    Encoder<ShortWord> encoder;
    for (const Row row : rows)
        encoder.add(row);
    return {encoder.words().begin(), encoder.words().end()};
}

Codec codec_given(Codec asked, Row universe, const Rows& rows) {
    RowCollector collector(universe);
    collector.add(rows);
    return collector.encode(asked).codec;
}

TEST(ShortWords, HaveThePublishedLayout) {
    EXPECT_EQ(short_words_of({50, 131, 142}), (ShortWords{0x9803, 0xB004, 0x0080}));
    EXPECT_EQ(short_words_of({1023 * 15}), (ShortWords{0x87FF}));
    EXPECT_EQ(short_words_of({1024 * 15}), (ShortWords{0x8000, 0x8401}));
    EXPECT_EQ(short_words_of(rows_between(0, 44)), (ShortWords{0xFC02}));
}

TEST(ShortWords, AreChosenOnlyWhereTheySaveMuch) {
    constexpr Row universe = 2'000'000;
    Random random(1);
    const auto chosen = [&](const Rows& rows) {
        return codec_given(Codec::automatic, universe, rows);
    };
    for (const double values : {25, 100, 1000, 10'000})
        EXPECT_EQ(chosen(uniform_rows(random, universe, 1 / values)), Codec::plwah16) << values;
    for (const double values : {2, 10, 200'000})
        EXPECT_EQ(chosen(uniform_rows(random, universe, 1 / values)), Codec::plwah32) << values;

    Rows long_runs;
    for (Row row = 0; row < universe; ++row)
        if (row / 1000 % 4 == 0)
            long_runs.push_back(row);
    EXPECT_EQ(chosen(long_runs), Codec::plwah32);
    EXPECT_EQ(chosen({5, 500, 1000}), Codec::plwah32);
}

TEST(ShortWords, GiveWayWhereARunIsTooLongForTheirCounter) {
    constexpr Row edge = longest_short_fill * 15;
    std::array<int, 2> outcomes = {0, 0};
    for (Row gap = edge - 200; gap < edge + 50; gap += 7) {
        const Rows rows = {40, 40 + gap};
        const StoredBitmap pieces = store(Codec::plwah16, max_universe, rows, any_room);
        EXPECT_EQ(read_all(PieceReader(pieces.at(0).get())), rows);
        ++outcomes[pieces[0].get().codec == Codec::plwah16];
    }
    EXPECT_TRUE(outcomes[0] > 0 && outcomes[1] > 0);
}

class ShortOperands : public OnEveryTarget {};
INSTANTIATE_TEST_SUITE_P(, ShortOperands,
                         testing::Combine(testing::Values(Codec::plwah16),
                                          testing::Range<std::size_t>(0, simd::targets().size())),
                         ShortOperands::name);

// Gaps around the longest count of one word, so that halves of counters fall in every lane.
TEST_P(ShortOperands, MayBeFullOfAdaptiveCounters) {
    for_seeds(4, [](Random& random) {
        constexpr Row universe = 6'000'000;
        Rows rows;
        for (Row row = random.below(100); row < universe - 1;) {
            rows.push_back(row);
            row += random.one_in(40)  ? 1
                   : random.one_in(2) ? 15'300 + random.below(100)
                                      : 1 + random.up_to(60'000);
        }
        const StoredBitmap pieces = store(codec(), universe, rows, 128 + random.up_to(1000));
        for (const std::size_t bitmaps : {1, 1000}) {
            RowSet set(codec(), universe);
            set.make_dense();
            set.expect(bitmaps, bitmaps * universe);
            Rows listed;
            for (const StoredPiece& piece : pieces) {
                set.unite(piece.get());
                const Rows members = read_all(PieceReader(piece.get()), 64 + random.up_to(200));
                ASSERT_EQ(validate(piece.get()), members.size());
                listed.insert(listed.end(), members.begin(), members.end());
            }
            EXPECT_EQ(rows_in(set), rows);
            EXPECT_EQ(listed, rows);
        }
    });
}

// No step looks at the set unless it is meant to, so that deferred operands and the copy for
// counting meet every kind of change.
TEST_P(ShortOperands, MixWithOthersInAnyOrder) {
    for_seeds(12, [](Random& random) {
        const Row universe = 1 + random.up_to(60'000);
        RowSet set(codec(), universe);
        set.make_dense();
        Rows rows;
        for (int step = 0; step < 25; ++step) {
            const Rows operand = random_rows(random, universe);
            const StoredBitmap pieces = store(random.one_in(4) ? Codec::plwah32 : codec(), universe,
                                              operand, 128 + random.up_to(4000));
            if (random.one_in(2))
                set.expect(2, universe);
            const Row kind = random.below(9);
            const Op op = kind < 3 ? Op::unite : kind < 5 ? Op::subtract : Op::intersect;
            const Rows result = plain_result(op, rows, operand);
            std::size_t common = 0;
            for (const StoredPiece& piece : pieces) {
                if (op == Op::unite)
                    set.unite(piece.get());
                else if (op == Op::subtract)
                    set.subtract(piece.get());
                else if (kind == 5)
                    set.intersect(piece.get());
                else
                    common += set.count_common(piece.get());
            }
            if (kind > 5) {
                ASSERT_EQ(common, result.size());
            } else if (!pieces.empty()) {
                rows = result;
            }
            if (random.one_in(10)) {
                set.complement();
                rows = plain_result(Op::subtract, rows_between(0, universe), rows);
            }
            ASSERT_EQ(rows_in(RowSet(set)), rows);
        }
    });
}

} // namespace
} // namespace plwah::test
