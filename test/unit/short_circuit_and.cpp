// Jumping over literals gives the words of the plain AND, for little metadata.
#include "bitmap/plwah/short_circuit.h"
#include "stored_bitmap.h"

namespace plwah::test {
namespace {

template <typename Word>
class ShortCircuit : public testing::Test {};
using WordTypes = testing::Types<std::uint32_t, std::uint64_t>;
TYPED_TEST_SUITE(ShortCircuit, WordTypes);

// Fills of both kinds, some with position lists, and literal runs around the length that is kept.
template <typename Word>
AnnotatedWords<Word> striped_bitmap(Random& random, std::uint64_t group) {
    using L = Layout<Word>;
    constexpr Row shortest = AnnotatedWords<Word>::shortest_run;
    Encoder<Word> encoder;
    for (Row stripe = random.below(12); stripe > 0; --stripe) {
        const Row fill = 1 + random.up_to(600);
        if (random.one_in(3)) {
            encoder.put({group, group + fill, L::full_group});
            encoder.put_group(group + fill, L::full_group ^ random.below(2));
        } else {
            encoder.put_group(group + fill, random.below(2));
        }
        group += fill + 1;
        for (Row left = random.one_in(2) ? shortest - 1 + random.below(3) : random.up_to(400);
             left > 0; --left)
            encoder.put_group(group++, static_cast<Word>(random.bits()) & L::full_group);
    }
    return AnnotatedWords<Word>(encoder);
}

template <typename Word>
AnnotatedWords<Word> literals_from(std::uint64_t group, std::size_t count) {
    Encoder<Word> encoder;
    while (count-- > 0)
        encoder.put_group(group++, 0x5555);
    return AnnotatedWords<Word>(encoder);
}

TYPED_TEST(ShortCircuit, GivesTheWordsOfThePlainAnd) {
    for_seeds(150, [](Random& random) {
        // Also after an adaptive counter, and where a run's group no longer fits the metadata.
        const std::array<std::uint64_t, 4> starts = {0, 0, 1 << 26, (1ULL << 32) - 1000};
        const std::uint64_t start = starts[random.below(starts.size())];
        const auto left = striped_bitmap<TypeParam>(random, start);
        const auto right = striped_bitmap<TypeParam>(random, start);
        const auto plain = merge_words<Op::intersect>(left.words(), right.words());
        for (const double delta : {0.0, default_delta})
            ASSERT_TRUE(
                std::ranges::equal(intersect_annotated(left, right, delta).words(), plain.words()));
        ASSERT_LE(left.runs().size_bytes() * 32, left.words().size_bytes());
    });
}

TYPED_TEST(ShortCircuit, RecordsOnlyLongRuns) {
    constexpr std::size_t shortest = AnnotatedWords<TypeParam>::shortest_run;
    EXPECT_TRUE(literals_from<TypeParam>(7, shortest - 1).runs().empty());
    const auto bitmap = literals_from<TypeParam>(7, shortest);
    ASSERT_EQ(bitmap.runs().size(), 1U);
    EXPECT_EQ(bitmap.runs()[0].first_word, 1U);
    EXPECT_EQ(bitmap.runs()[0].first_group, 7U);
    EXPECT_EQ(bitmap.runs()[0].size, shortest);
}

TYPED_TEST(ShortCircuit, DoesNotReadTheLiteralsThatItJumps) {
    const auto many = literals_from<TypeParam>(0, 311);
    const auto one = literals_from<TypeParam>(310, 1);
    // A fill without a count, which any decoder that reads it refuses.
    const_cast<TypeParam&>(many.words()[150]) = Layout<TypeParam>::zero_fill;
    EXPECT_TRUE(std::ranges::equal(intersect_annotated(one, many).words(), one.words()));
    EXPECT_THROW(intersect_annotated(one, many, 1.5), Malformed);
}

TYPED_TEST(ShortCircuit, IsChosenWhenTheLiteralsDifferByDelta) {
    const auto bitmap = [](std::size_t literals) { return literals_from<TypeParam>(0, literals); };
    EXPECT_TRUE(is_worth_jumping(bitmap(55), bitmap(45)));
    EXPECT_TRUE(is_worth_jumping(bitmap(45), bitmap(55)));
    EXPECT_FALSE(is_worth_jumping(bitmap(54), bitmap(46)));
    EXPECT_TRUE(is_worth_jumping(bitmap(0), bitmap(0), 0));
    EXPECT_FALSE(is_worth_jumping(bitmap(100), bitmap(0), 1.01));
}

// A piece with a word for each of its groups is one run, which a small set jumps through.
TYPED_TEST(ShortCircuit, ASmallSetMeetsPiecesOfOneWordAGroup) {
    const Codec codec = sizeof(TypeParam) == 4 ? Codec::plwah32 : Codec::plwah64;
    for_seeds(10, [codec](Random& random) {
        const Row universe = 50'000 + random.below(100);
        const Rows few = uniform_rows(random, universe, 0.0002);
        const Rows many = uniform_rows(random, universe, random.one_in(2) ? 0.5 : 0.2);
        RowSet kept(codec, universe);
        kept.add(few);
        RowSet rest = kept;
        std::size_t common = 0;
        for (const StoredPiece& piece : store(codec, universe, many, 64 + random.below(2000))) {
            common += kept.count_common(piece.get());
            kept.intersect(piece.get());
            rest.subtract(piece.get());
        }
        ASSERT_EQ(rows_in(kept), plain_result(Op::intersect, few, many));
        ASSERT_EQ(rows_in(rest), plain_result(Op::subtract, few, many));
        ASSERT_EQ(common, kept.count());
    });
}

} // namespace
} // namespace plwah::test
