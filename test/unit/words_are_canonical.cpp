// The encoder, decoder, validation and compressed operations, for both word sizes.
#include <cmath>
#include <string>

#include "bitmap/plwah/validate.h"
#include "extension/bitmap_type/id_set_binary.h"
#include "merge_words.h"
#include "plain_set.h"

namespace plwah::test {
namespace {

using Words32 = std::vector<std::uint32_t>;
using Words64 = std::vector<std::uint64_t>;

template <typename Word>
std::vector<Word> words_in(const Encoder<Word>& encoder) {
    return {encoder.words().begin(), encoder.words().end()};
}

template <typename Word, typename Member = std::uint64_t>
std::vector<Word> encoded(const std::vector<Member>& members) {
    Encoder<Word> encoder;
    for (const Member member : members)
        encoder.add(member);
    return words_in(encoder);
}

template <typename Word>
Words64 decoded(const std::vector<Word>& words) {
    Words64 members;
    for (Decoder<Word> runs(words); !runs.done(); runs.advance())
        for (std::uint64_t group = runs.run().first; group < runs.run().end; ++group)
            for (Word bits = runs.run().bits; bits != 0; bits &= bits - 1)
                members.push_back(group * Layout<Word>::group_bits + std::countr_zero(bits));
    return members;
}

template <typename Word>
std::vector<Word> range_words(std::uint64_t begin, std::uint64_t end) {
    Encoder<Word> encoder;
    encoder.add_range(begin, end);
    return words_in(encoder);
}

template <typename Word>
std::vector<Word> merged(Op op, const std::vector<Word>& left, const std::vector<Word>& right) {
    constexpr std::array merges = {merge_words<Op::unite, Word>, merge_words<Op::intersect, Word>,
                                   merge_words<Op::toggle, Word>, merge_words<Op::subtract, Word>};
    return words_in(merges[static_cast<std::size_t>(op)](left, right));
}

template <typename Word>
std::string complaint(const std::vector<Word>& words, std::uint64_t limit = member_limit) {
    try {
        validate_words<Word>(words, limit);
        return "none";
    } catch (const Malformed& error) {
        return error.what();
    }
}

TEST(Words, ThreeMembersTakeThePapersThreeWords) {
    EXPECT_EQ(encoded<std::uint32_t>({50, 131, 172}),
              (Words32{0xA8000001, 0x90000002, 0x00020000}));
}

TEST(Words, WideFillListsFivePositionsFromTheTop) {
    const std::uint64_t list = 1ULL << 24 | 2 << 18 | 3 << 12 | 4 << 6 | 63;
    EXPECT_EQ(encoded<std::uint64_t>({63, 64, 65, 66, 125}), Words64{1ULL << 63 | list << 32 | 1});
    EXPECT_EQ(encoded<std::uint64_t>({63, 64, 65, 66, 67, 68}), (Words64{1ULL << 63 | 1, 0x3F}));
}

TEST(Words, OneFillListsTheMissingBit) {
    EXPECT_EQ(range_words<std::uint32_t>(0, 3 * 31 - 1), Words32{0xFE000002});
}

TEST(Words, AdaptiveCounterHasItsLowHalfFirst) {
    EXPECT_EQ(encoded<std::uint32_t>({((3ULL << 25) + 5) * 31 + 3}),
              (Words32{0x80000005, 0x88000003}));
    EXPECT_EQ(encoded<std::uint32_t>({(1ULL << 25) * 31}), (Words32{0x80000000, 0x82000001}));
}

TEST(Words, ValidationNamesTheCause) {
    EXPECT_EQ(complaint(Words32{}), "none");
    EXPECT_EQ(complaint(Words32{0}), "literal should be a fill");
    EXPECT_EQ(complaint(Words32{0x7FFFFFFF}), "literal should be a fill");
    EXPECT_EQ(complaint(Words32{0x82000000}), "fill has a count of zero");
    EXPECT_EQ(complaint(Words32{0x80000001, 0x82000000}), "fill has a count of zero");
    EXPECT_EQ(complaint(Words32{3, 0x80000001}), "bitmap ends with a zero fill");
    EXPECT_EQ(complaint(Words32{0x80000001, 0x80000001, 0x82000001}),
              "adjacent fills are not merged");
    EXPECT_EQ(complaint(Words32{0xC0000001, 0xC0000001}, 1000), "adjacent fills are not merged");
    EXPECT_EQ(complaint(Words32{0x80000001, 4}), "literal belongs in the position list before it");
    EXPECT_EQ(complaint(Words32{0xC0000001, 0x7FFFFFFE}),
              "literal belongs in the position list before it");
    EXPECT_EQ(complaint(Words32{4}, 3), "none");
    EXPECT_EQ(complaint(Words32{4}, 2), "bitmap runs past its end");
    EXPECT_EQ(complaint(Words32{0xC1FFFFFF, 0xC1FFFFFF}), "bitmap runs past its end");
    EXPECT_EQ(complaint(Words64{3, 0xC0000000FFFFFFFF, 0xC0000000FFFFFFFF}),
              "bitmap runs past its end");
    for (const std::uint64_t list : {2 << 24 | 1 << 18, 1 << 24 | 1 << 18, 1 << 18})
        EXPECT_EQ(complaint(Words64{1ULL << 63 | list << 32 | 1}), "position list is out of order");
}

template <typename Word>
class EitherWord : public testing::Test {};
using WordTypes = testing::Types<std::uint32_t, std::uint64_t>;
TYPED_TEST_SUITE(EitherWord, WordTypes);

TYPED_TEST(EitherWord, SetsSurviveEncoding) {
    for_seeds(60, [](Random& random) {
        const Rows rows = random_rows(random, random.up_to(100'000));
        const std::uint64_t offset =
            random.one_in(2) ? 0 : random.bits() >> (11 + random.below(53));
        Words64 members(rows.begin(), rows.end());
        for (std::uint64_t& member : members)
            member += offset;
        const auto words = encoded<TypeParam>(members);
        EXPECT_EQ(decoded(words), members);
        EXPECT_EQ(validate_words<TypeParam>(words), members.size());
    });
}

TYPED_TEST(EitherWord, RangesGiveTheWordsOfTheirMembers) {
    for_seeds(100, [](Random& random) {
        Encoder<TypeParam> encoder;
        Rows rows;
        for (Row end = 0; end < 2000;) {
            const Row begin = end + random.up_to(200);
            end = begin + random.up_to(200);
            encoder.add_range(begin, end);
            for (Row row = begin; row < end; ++row)
                rows.push_back(row);
            if (!rows.empty())
                encoder.add(rows.back()); // again, which reopens the last group
        }
        EXPECT_EQ(words_in(encoder), encoded<TypeParam>(rows));
    });
}

TYPED_TEST(EitherWord, BatchesGiveTheWordsOfTheirGroups) {
    using L = Layout<TypeParam>;
    for_seeds(100, [](Random& random) {
        Words32 groups;
        std::vector<TypeParam> bits;
        Encoder<TypeParam> one_by_one;
        for (Row i = 0, group = 0; i < 60; ++i, ++group) {
            group += random.one_in(2) ? 0 : random.up_to(random.one_in(50) ? 1 << 26 : 3);
            TypeParam differing = 0;
            for (Row bit = random.up_to(7); bit > 0; --bit)
                differing |= TypeParam{1} << random.below(L::group_bits);
            groups.push_back(group);
            bits.push_back(differing == 0 || random.one_in(4) ? L::full_group ^ differing
                                                              : differing);
            one_by_one.put_group(group, bits.back());
        }
        Encoder<TypeParam> batched;
        batched.put_groups(groups, bits.data());
        EXPECT_EQ(words_in(batched), words_in(one_by_one));
    });
}

TYPED_TEST(EitherWord, CompressedOperationsMatchAPlainSet) {
    for_seeds(40, [](Random& random) {
        const Row universe = random.up_to(50'000);
        const Rows left = random_rows(random, universe);
        const Rows right = random_rows(random, universe);
        const auto left_words = encoded<TypeParam>(left);
        const auto right_words = encoded<TypeParam>(right);
        for (const Op op : all_ops)
            EXPECT_EQ(merged(op, left_words, right_words),
                      encoded<TypeParam>(plain_result(op, left, right)));
    });
}

TYPED_TEST(EitherWord, WhatValidatesIsTheOnlyEncodingOfItsSet) {
    using L = Layout<TypeParam>;
    const TypeParam list = L::list_of(4);
    const std::vector<TypeParam> alphabet = {0,
                                             4,
                                             0xFF,
                                             L::full_group ^ 4,
                                             L::full_group,
                                             L::zero_fill,
                                             L::zero_fill | 1,
                                             L::zero_fill | list,
                                             L::zero_fill | list | 1,
                                             L::one_fill,
                                             L::one_fill | 1,
                                             L::one_fill | list | 1};
    const std::size_t letters = alphabet.size();
    for (std::size_t i = 0; i < letters * letters * letters; ++i) {
        const std::vector<TypeParam> words = {alphabet[i % letters],
                                              alphabet[i / letters % letters],
                                              alphabet[i / letters / letters]};
        bool is_own_encoding = false;
        try {
            is_own_encoding = merged(Op::unite, words, {}) == words;
        } catch (const Malformed&) {
            is_own_encoding = false;
        }
        EXPECT_EQ(complaint(words) == "none", is_own_encoding) << testing::PrintToString(words);
    }
}

TYPED_TEST(EitherWord, RunsEndAroundTheCounterLimit) {
    using L = Layout<TypeParam>;
    const std::uint64_t limit = L::count_mask;
    for (const std::uint64_t groups : {limit - 1, limit, limit + 1, limit + 2, 2 * limit + 2}) {
        const std::uint64_t edge = groups * L::group_bits;
        const std::size_t fill_words = groups > limit ? 2 : 1;
        EXPECT_EQ(encoded<TypeParam>({edge}).size(), fill_words);
        EXPECT_EQ(range_words<TypeParam>(0, edge).size(), fill_words);
        for (const std::uint64_t end : {edge - 1, edge, edge + 1}) {
            const Words64 members = {end, end + 1, 2 * end};
            EXPECT_EQ(decoded(encoded<TypeParam>(members)), members);
            EXPECT_EQ(complaint(encoded<TypeParam>(members)), "none");
            EXPECT_EQ(validate_words<TypeParam>(range_words<TypeParam>(0, end)), end);
            EXPECT_EQ(merged(Op::unite, range_words<TypeParam>(0, end),
                             range_words<TypeParam>(end, end + 100)),
                      range_words<TypeParam>(0, end + 100));
        }
    }
}

// Were a fill walked group by group, this would run for days.
TYPED_TEST(EitherWord, HugeFillsCostOneWord) {
    const std::uint64_t third = member_limit / 3;
    const auto low = range_words<TypeParam>(7, 2 * third);
    const auto high = range_words<TypeParam>(third, member_limit);
    EXPECT_EQ(merged(Op::unite, low, high), range_words<TypeParam>(7, member_limit));
    EXPECT_EQ(merged(Op::intersect, low, high), range_words<TypeParam>(third, 2 * third));
    EXPECT_EQ(merged(Op::subtract, low, high), range_words<TypeParam>(7, third));
    EXPECT_EQ(validate_words<TypeParam>(merged(Op::toggle, low, high)), member_limit - third - 7);
}

// The chance that a group differs from a fill in at most `most` bits, if each does with chance p.
double chance_of_few(unsigned group_bits, unsigned most, double p) {
    double chance = 0;
    double ways = 1;
    for (unsigned k = 0; k <= most; ++k) {
        chance += ways * std::pow(p, k) * std::pow(1 - p, group_bits - k);
        ways = ways * (group_bits - k) / (k + 1);
    }
    return chance;
}

TYPED_TEST(EitherWord, WordCountsAreWithinTwoPercentOfEquation3) {
    using L = Layout<TypeParam>;
    Random random(3);
    for (const double d : {0.0001, 0.001, 0.01, 0.04, 0.1, 0.5, 0.9, 0.99, 0.999}) {
        const auto universe = static_cast<Row>(50'000 / std::min(d, 1 - d));
        auto words = encoded<TypeParam>(uniform_rows(random, universe, std::min(d, 1 - d)));
        if (d > 0.5)
            words = merged(Op::toggle, words, range_words<TypeParam>(0, universe));

        const auto groups = static_cast<double>(L::groups_for(universe));
        double collapses = 0;
        for (const double p : {d, 1 - d})
            collapses +=
                chance_of_few(L::group_bits, 0, p) * chance_of_few(L::group_bits, L::slots, p);
        const double expected = groups - (groups - 1) * collapses;
        EXPECT_NEAR(static_cast<double>(words.size()), expected, 0.02 * expected)
            << "density " << d;
    }
}

// Copying the words, checking them and counting their members are a pass each.
TEST(BinaryInput, PollsDuringEveryPass) {
    const Words32 words(std::size_t{10} * 4096, 0x2AAAAAAA);
    std::vector<std::uint8_t> bytes(id_set::binary_size(words));
    id_set::write_binary(words, bytes.data(), [] {});
    static unsigned polls = 0;
    id_set::read_binary(bytes, [] { ++polls; });
    EXPECT_EQ(polls, 3 * 10U);
}

} // namespace
} // namespace plwah::test
