// Rows go into a RowCollector and come back from its pieces; damaged pieces do no harm.
#include <cstring>

#include "bitmap/piece_words.h"
#include "bitmap/simd/kernels.h"
#include "stored_bitmap.h"

namespace plwah::test {
namespace {

class Pieces : public OnEveryTarget {
  protected:
    static void expect_pieces(RowCollector& collector, Row universe, const Rows& rows,
                              std::size_t room, std::size_t batch_rows) {
        const RowCollector::Encoding encoding = collector.encode(codec());
        ASSERT_TRUE(encoding.codec == codec() || universe > 15'000'000);
        room = std::max(room, RowCollector::least_room(codec()));
        // A cut among 16-bit words goes back to the start of a period, and may part a fill.
        const bool is_short = encoding.codec == Codec::plwah16;
        const std::size_t most_unused = is_short ? 76 : 2 * std::max<Row>(word_bytes(), 4);
        std::size_t most_added = 0;
        Rows found;
        Row next_row = 0;
        std::size_t bytes = 0;
        while (const std::optional<Piece> cut = collector.next_piece(room)) {
            const StoredPiece stored(*cut);
            const Piece piece = stored.get();
            const Rows members = read_all(PieceReader(piece), batch_rows);
            ASSERT_EQ(piece.first_row, next_row);
            ASSERT_FALSE(members.empty());
            ASSERT_EQ(validate(piece), members.size());
            ASSERT_LE(piece.bytes.size(), room);
            bytes += piece.bytes.size();
            ASSERT_EQ(piece.bytes.size() % 4, 0U);
            ASSERT_TRUE(piece.end_row == universe || piece.bytes.size() + most_unused > room);
            most_added += is_short && piece.first_row > 0 ? 8 : 0;
            found.insert(found.end(), members.begin(), members.end());
            next_row = piece.end_row;
        }
        EXPECT_EQ(next_row, rows.empty() ? 0 : universe);
        EXPECT_NEAR(bytes, encoding.bytes, most_added);
        EXPECT_EQ(collector.size(), rows.size());
        EXPECT_EQ(found, rows);
    }

    // Every consumer must refuse it.
    static void expect_refusal(const Piece& piece, Row universe) {
        EXPECT_THROW(validate(piece), Malformed);
        EXPECT_THROW(read_all(PieceReader(piece)), Malformed);
        for (const bool dense : {false, true}) {
            RowSet set = RowSet::all(codec(), universe);
            if (dense)
                set.make_dense();
            EXPECT_THROW(RowSet(set).unite(piece), Malformed);
            EXPECT_THROW(RowSet(set).subtract(piece), Malformed);
            EXPECT_THROW(RowSet(set).intersect(piece), Malformed);
            EXPECT_THROW(set.count_common(piece), Malformed);
        }
    }
};
INSTANTIATE_TEST_SUITE_P(, Pieces, Pieces::cases(), Pieces::name);

TEST_P(Pieces, TileTheUniverseAndHoldTheRows) {
    for_seeds(15, [](Random& random) {
        const Row universe = 1 + random.up_to(max_universe - 1);
        RowCollector collector(universe);
        for (int key = 0; key < 3; ++key) {
            const Rows rows = random_rows(random, universe);
            collector.clear();
            for (std::span<const Row> rest = rows; !rest.empty();) {
                const std::size_t size = std::min<std::size_t>(rest.size(), random.up_to(2000));
                collector.add(rest.first(size));
                rest = rest.subspan(size);
            }
            expect_pieces(collector, universe, rows, 64 + random.up_to(8000),
                          64 + random.up_to(999));
        }
    });
}

TEST_P(Pieces, SpansMayInterleave) {
    for_seeds(15, [](Random& random) {
        const Row universe = 1 + random.up_to(max_universe - 1);
        const Rows rows = random_rows(random, universe);
        std::array<Rows, 3> spans;
        for (const Row row : rows)
            spans[random.below(spans.size())].push_back(row);
        RowCollector collector(universe);
        for (const Rows& span : spans)
            collector.add(span);
        expect_pieces(collector, universe, rows, any_room, 64);
        expect_pieces(collector, universe, rows, 64, 1024);
    });
}

// The limits are those of a group, a smallest piece, vectors and the kernels' batches.
TEST_P(Pieces, RunsEndAroundEachLimit) {
    for (const Row words : {1, 2, 4, 8, 16, 32, 64, 128, 256, 384}) {
        const Row edge = words * group_bits();
        for (const Row end : {edge - group_bits(), edge - 1, edge, edge + 1, edge + group_bits()}) {
            // A literal in each group, a fill word for every third, and one long fill.
            for (const Row stride : {Row{13}, 3 * group_bits(), Row{1}}) {
                if (end == 0 || (stride == 1 && words > 16))
                    continue;
                const Row universe = stride > group_bits() ? 3 * end : end;
                Rows rows;
                for (Row row = (universe - 1) % stride; row < universe; row += stride)
                    rows.push_back(row);
                RowCollector collector(universe);
                collector.add(rows);
                expect_pieces(collector, universe, rows, 128, 64);
                ASSERT_EQ(rows_in(set_of(universe, rows, true)), rows);
            }
        }
    }
}

TEST_P(Pieces, BadFramingIsMalformed) {
    const Row universe = 100 * piece_step();
    const StoredBitmap stored = store(codec(), universe, {5, 200, 900}, any_room);
    const Piece good = stored[0].get();
    expect_refusal({static_cast<Codec>(9), 0, universe, good.bytes}, universe);
    expect_refusal({Codec::automatic, 0, universe, good.bytes}, universe);
    expect_refusal({codec(), 15, universe, good.bytes}, universe);
    expect_refusal({codec(), 1, universe, good.bytes}, universe);
    expect_refusal({codec(), 2 * piece_step(), piece_step(), good.bytes}, universe);
    expect_refusal({codec(), 0, max_universe + 1, good.bytes}, universe);
    expect_refusal({codec(), 0, universe, good.bytes.first(word_bytes() + 1)}, universe);
    expect_refusal({codec(), 0, universe, good.bytes.subspan(1, word_bytes())}, universe);
    expect_refusal({codec(), 0, 900, good.bytes}, 900);

    RowSet set(codec(), universe);
    EXPECT_THROW(set.unite({codec(), 0, universe + piece_step(), good.bytes}), Malformed);
    EXPECT_THROW(set.unite({codec(), 0, universe - 1, good.bytes}), Malformed);
}

TEST_P(Pieces, CountsThatWrapAroundAreMalformed) {
    // 256 fills of 2^24 groups each add up to zero in 32 bits.
    const std::vector<std::uint32_t> narrow(256, 0x81000000);
    const std::vector<std::uint64_t> wide(256, 0x8000000001000000);
    // And so do 4,096 adaptive counters that stand for 2^20 groups each.
    std::vector<std::uint16_t> counters;
    for (int i = 0; i < 4096; ++i)
        counters.insert(counters.end(), {0x83FF, 0x87FF});
    const auto bytes = codec() == Codec::plwah16   ? std::as_bytes(std::span(counters))
                       : codec() == Codec::plwah32 ? std::as_bytes(std::span(narrow))
                                                   : std::as_bytes(std::span(wide));
    expect_refusal({codec(), 0, max_universe, bytes}, max_universe);
}

TEST_P(Pieces, ABadWordIsFoundWhereverItStands) {
    const Row universe = 1300 * group_bits();
    for (const Row stride : {group_bits(), 3 * group_bits()}) { // literals, then fills
        Rows rows;
        for (Row i = 1; i <= 400; ++i)
            rows.push_back(i * stride);
        const StoredBitmap stored = store(codec(), universe, rows, any_room);
        const std::span<const std::byte> good = stored[0].get().bytes;
        for (const std::size_t at : {0, 7, 8, 127, 128, 129, 255, 256, 383, 384, 399}) {
            for (const std::uint64_t count : {0, 1000}) {
                std::vector<std::byte> bytes(good.begin(), good.end());
                const auto put_fill = [&]<typename Word>(Word fill) {
                    fill |= Layout<Word>::zero_fill | Layout<Word>::list_of(1);
                    std::memcpy(&bytes[at * sizeof fill], &fill, sizeof fill);
                };
                if (codec() == Codec::plwah16)
                    put_fill(static_cast<std::uint16_t>(count));
                else if (codec() == Codec::plwah32)
                    put_fill(static_cast<std::uint32_t>(count));
                else
                    put_fill(count);
                expect_refusal({codec(), 0, universe, bytes}, universe);
            }
        }
    }
}

TEST_P(Pieces, RowsPastTheUniverseAreRefused) {
    const Rows rows = {3, 100};
    EXPECT_THROW(RowCollector(100).add(rows), Malformed);
    EXPECT_THROW(RowSet(codec(), 100).add(rows), Malformed);
    EXPECT_THROW(RowSet(codec(), 100).add_range(3, 101), Malformed);
}

template <typename Result>
std::optional<Result> unless_malformed(const std::function<Result()>& work) {
    try {
        return work();
    } catch (const Malformed&) {
        return std::nullopt;
    }
}

// Every reader has to accept a piece or refuse it, and give what the scalar target gives.
template <typename Results>
void expect_as_on_scalar_target(Results&& results) {
    const auto actual = results();
    simd::set_target(simd::targets().size() - 1);
    EXPECT_TRUE(actual == results());
    for (const auto& result : actual)
        EXPECT_EQ(result.has_value(), actual[0].has_value());
}

// The kernels in use give the same groups as the scalar reference, or the same refusal.
template <typename Word>
void expect_reference_results(const Piece& piece, Random& random) {
    using Groups = std::vector<Word>;
    const Operand<Word> operand = words_of<Word>(piece);
    Groups before(Layout<Word>::groups_for(piece.end_row));
    for (Word& bits : before)
        bits = static_cast<Word>(random.bits()) & Layout<Word>::full_group;

    const auto results = [&] {
        const simd::Kernels<Word>& kernels = simd::kernels<Word>();
        std::vector<std::optional<Groups>> found;
        for (std::size_t op = 0; op < all_ops.size(); ++op) {
            found.push_back(unless_malformed<Groups>([&] {
                Groups groups = before;
                const Word end = kernels.apply[op](groups.data(), operand);
                groups.push_back(kernels.count(groups));
                groups.push_back(end);
                return groups;
            }));
        }
        found.push_back(unless_malformed<Groups>(
            [&] { return Groups{kernels.count_common(before.data(), operand).members}; }));
        found.push_back(unless_malformed<Groups>([&] {
            const Rows rows = read_all(PieceReader(piece));
            EXPECT_TRUE(rows.empty() ||
                        (rows[0] >= piece.first_row && rows.back() < piece.end_row));
            return Groups(rows.begin(), rows.end());
        }));
        return found;
    };
    expect_as_on_scalar_target(results);
}

// 16-bit words have no reference of their own kind, so the scalar target is the reference, and a
// set is tried both with its first operand and with one of many.
void expect_scalar_results(const Piece& piece, Random& random) {
    const Rows own = random_rows(random, piece.end_row);
    const auto results = [&] {
        std::vector<std::optional<Rows>> found;
        found.push_back(unless_malformed<Rows>([&] { return read_all(PieceReader(piece)); }));
        for (const std::size_t bitmaps : {1, 1000}) {
            RowSet before(piece.codec, piece.end_row);
            before.make_dense();
            before.add(own);
            before.expect(bitmaps, bitmaps * piece.end_row);
            using Apply = void (RowSet::*)(const Piece&);
            for (const Apply apply :
                 std::array<Apply, 3>{&RowSet::unite, &RowSet::subtract, &RowSet::intersect}) {
                found.push_back(unless_malformed<Rows>([&] {
                    RowSet set = before;
                    (set.*apply)(piece);
                    return rows_in(set);
                }));
            }
            found.push_back(
                unless_malformed<Rows>([&] { return Rows{before.count_common(piece)}; }));
        }
        return found;
    };
    expect_as_on_scalar_target(results);
}

TEST_P(Pieces, DamagedOnesAreReadAsByTheScalarReference) {
    for_seeds(50, [](Random& random) {
        const Row universe = 1 + random.below(100'000);
        const StoredBitmap stored = store(codec(), universe, random_rows(random, universe), 2000);
        if (stored.empty())
            return;
        Piece piece = stored[random.below(stored.size())].get();
        std::vector<std::byte> bytes(piece.bytes.begin(), piece.bytes.end());
        for (Row damage = random.one_in(8) ? 500 : random.below(4); damage > 0; --damage) {
            std::byte& byte = bytes[random.below(bytes.size())];
            byte = static_cast<std::byte>(random.one_in(2) ? 0 : random.below(256));
        }
        piece.bytes = bytes;
        piece.end_row = random.one_in(2) ? piece.end_row : universe;

        simd::set_target(std::get<1>(GetParam()));
        if (codec() == Codec::plwah16)
            expect_scalar_results(piece, random);
        else if (codec() == Codec::plwah32)
            expect_reference_results<std::uint32_t>(piece, random);
        else
            expect_reference_results<std::uint64_t>(piece, random);
    });
}

TEST(Targets, EndWithScalarAndCanBeChosen) {
    EXPECT_STREQ(simd::targets().back(), "scalar");
    EXPECT_STREQ(simd::current_target(), simd::targets().front());
    for (std::size_t i = simd::targets().size(); i-- > 0;) {
        simd::set_target(i);
        const std::string name = simd::current_target();
        EXPECT_EQ(name, simd::targets()[i]);
        EXPECT_EQ(name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_"), name.npos);
    }
}

} // namespace
} // namespace plwah::test
