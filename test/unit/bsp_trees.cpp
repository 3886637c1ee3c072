// BSP trees have the specified bits and the published sizes, and give back their members.
#include <cstring>
#include <string>

#include "bitmap/bsp/encoder.h"
#include "stored_bitmap.h"

namespace plwah::test {
namespace {

using bsp::Search;
using Bytes = std::vector<std::byte>;

constexpr std::array all_searches = {Search::forward_split, Search::guided, Search::prune_back};

bsp::Source source_of(std::span<const Row> rows) {
    return [rows](std::span<Row> out) mutable {
        const std::size_t size = std::min(rows.size(), out.size());
        std::copy_n(rows.begin(), size, out.begin());
        rows = rows.subspan(size);
        return size;
    };
}

Bytes tree_bytes(std::uint64_t universe, const Rows& rows, Search search = Search::guided) {
    bsp::Encoder encoder;
    const std::size_t size = encoder.plan(universe, source_of(rows), search);
    const std::optional<bsp::Tree> tree = encoder.next_piece(size, source_of(rows));
    if (!tree)
        return {};
    EXPECT_EQ(tree->bytes.size(), size);
    EXPECT_EQ(tree->end_row, universe);
    return {tree->bytes.begin(), tree->bytes.end()};
}

// The first character is the first bit. Spaces are ignored.
Bytes from_bits(const std::string& text) {
    Bytes bytes;
    std::size_t size = 0;
    for (const char digit : text) {
        if (digit == ' ')
            continue;
        bytes.resize(size / 32 * 4 + 4);
        bytes[size / 8] |= static_cast<std::byte>((digit - '0') << size % 8);
        ++size;
    }
    return bytes;
}

Rows scattered_rows(Random& random, std::size_t count) {
    Rows rows;
    while (rows.size() < count) {
        while (rows.size() < count)
            rows.push_back(random.below(bsp::max_rows));
        std::sort(rows.begin(), rows.end());
        rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    }
    return rows;
}

// The examples of docs/internals/bitmaps.md. Indexes on disk depend on these.
TEST(BspFormat, ASetIsItsCountRemaindersAndQuotients) {
    const Bytes bytes = from_bits("1 0 011 010011 000010 000101 1 01 1");
    EXPECT_EQ(tree_bytes(200, {50, 131, 172}), bytes);
    EXPECT_EQ(read_all(bsp::Reader({0, 200, bytes})), (Rows{50, 131, 172}));
}

TEST(BspFormat, PureLeavesAndBitmapsFollowTheirSplits) {
    Rows rows = rows_between(124, 248);
    rows.insert(rows.end(), {248, 250, 251, 253});
    const Bytes bytes = from_bits(std::string(26, '0') + "1 110  1 111  1 10 101101");
    EXPECT_EQ(tree_bytes(254, rows), bytes);
    EXPECT_EQ(read_all(bsp::Reader({0, 254, bytes})), rows);
}

TEST(BspFormat, ALaterPieceBeginsWithTheTallestNodeAtItsGroup) {
    EXPECT_EQ(read_all(bsp::Reader({186, 1000, from_bits("0 1 110  1 111")})),
              rows_between(217, 248));
}

TEST(BspFormat, EachFaultIsNamed) {
    const auto cause = [](Row first_row, Row end_row, const Bytes& bytes) -> std::string {
        try {
            return std::to_string(validate({Codec::bsp, first_row, end_row, bytes}));
        } catch (const Malformed& error) {
            return error.what();
        }
    };
    const Bytes full = from_bits("1 111");
    EXPECT_EQ(cause(0, 99, full), "99");
    EXPECT_EQ(cause(1, 99, full), "piece does not begin on a group boundary");
    EXPECT_EQ(cause(62, 31, full), "piece has an impossible range of rows");
    EXPECT_EQ(cause(0, max_universe + 1, full), "piece has an impossible range of rows");
    EXPECT_EQ(cause(0, 99, Bytes(3)), "piece is not made of whole words");
    EXPECT_EQ(cause(0, 99, Bytes(4)), "tree splits a single group");
    EXPECT_EQ(cause(31, 99, from_bits("0 1 111")), "tree splits a single group");
    EXPECT_EQ(cause(0, 99, from_bits("1 111 1 111")), "bitmap runs past its end");
    EXPECT_EQ(cause(0, 99, from_bits("1 10 1")), "tree ends within a leaf");
    EXPECT_EQ(cause(0, 2, from_bits("1 0 011 111")), "leaf has too many members");
    EXPECT_EQ(cause(0, 9999, from_bits("1 0 0000000001 100000000")), "leaf has too many members");
    EXPECT_EQ(cause(0, 9, from_bits("1 0 1 000")), "leaf lacks some of its members");
    EXPECT_EQ(cause(0, 9, from_bits("1 0 1 000 01")), "1");
    EXPECT_EQ(cause(0, 9, from_bits("1 0 1 100 01")), "member lies outside its leaf");
}

// Table 1 of Pigeon and Wu, column "Pruned". At 10 members its 37.3 bytes are the entropy.
TEST(BspSizes, AreAtMostThePublishedOnes) {
    const std::vector<std::pair<std::size_t, double>> published = {
        {10, 41}, {100, 362.9}, {1000, 3218.9}, {10'000, 28'039.7}, {100'000, 238'910.0}};
    Random random(1);
    for (const auto& [members, limit] : published) {
        const std::size_t trials = std::clamp<std::size_t>(5000 / members, 1, 100);
        std::array<double, all_searches.size()> mean{};
        for (std::size_t trial = 0; trial < trials; ++trial) {
            const Rows rows = scattered_rows(random, members);
            for (std::size_t i = 0; i < all_searches.size(); ++i) {
                const Bytes bytes = tree_bytes(bsp::max_rows, rows, all_searches[i]);
                ASSERT_EQ(read_all(bsp::Reader({0, bsp::max_rows, bytes})), rows);
                mean[i] += static_cast<double>(bytes.size()) / static_cast<double>(trials);
            }
        }
        for (const double bytes : mean)
            EXPECT_LE(bytes, limit) << members << " members";
        RecordProperty("bytes_for_" + std::to_string(members), std::to_string(mean[1]));
    }
}

TEST(BspSizes, AWiderSearchIsNeverWorse) {
    for_seeds(30, [](Random& random) {
        const Row universe = 1 + random.up_to(max_universe - 1);
        const Rows rows = random_rows(random, universe);
        std::size_t before = any_room;
        for (const Search search : all_searches) {
            const Bytes bytes = tree_bytes(universe, rows, search);
            ASSERT_EQ(read_all(bsp::Reader({0, universe, bytes})), rows);
            ASSERT_LE(bytes.size(), before);
            before = bytes.size();
        }
    });
}

TEST(BspSizes, PruningBackFindsClustersThatTheFirstSplitHides) {
    const Row half = 31 << 18;
    const Rows rows = plain_result(Op::unite, rows_between(half - 900, half - 700),
                                   rows_between(2 * half - 900, 2 * half - 700));
    const std::size_t greedy = tree_bytes(2 * half, rows, Search::forward_split).size();
    EXPECT_LT(tree_bytes(2 * half, rows, Search::prune_back).size(), greedy / 4);
    EXPECT_LT(tree_bytes(2 * half, rows, Search::guided).size(), greedy / 4);
}

TEST(BspSizes, ALongRunIsOneLeaf) {
    EXPECT_EQ(tree_bytes(100'000, rows_between(0, 100'000)), from_bits("1 111"));
}

TEST(BspSearch, FindsJustTheMembers) {
    for_seeds(20, [](Random& random) {
        // At either end of the largest universe.
        const Row span = 1 + random.up_to(max_universe - 1);
        const Row first = random.one_in(2) ? 0 : -span;
        Rows rows = plain_result(Op::unite, random_rows(random, span), {span - 1});
        for (Row& row : rows)
            row += first;
        const Bytes bytes = tree_bytes(bsp::max_rows, rows);
        const bsp::Tree tree = {0, bsp::max_rows, bytes};
        ASSERT_EQ(bsp::count_members(tree), rows.size());
        ASSERT_EQ(read_all(bsp::Reader(tree)), rows);
        const bsp::Searcher searcher(tree);
        for (int probe = 0; probe < 200; ++probe) {
            const Row member = rows[random.below(rows.size())];
            for (const Row row : {member - 1, member, member + 1, first + random.below(span)})
                ASSERT_EQ(searcher.contains(row),
                          std::binary_search(rows.begin(), rows.end(), row));
        }
    });
}

TEST(BspPieces, AKeyGetsTheSmallerCodec) {
    const auto encoding = [](const Rows& rows) {
        RowCollector collector(1'000'000);
        collector.add(rows);
        const RowCollector::Encoding chosen = collector.encode(Codec::bsp);
        EXPECT_EQ(chosen.bytes, std::min(collector.encode(Codec::plwah32).bytes,
                                         tree_bytes(1'000'000, rows).size()));
        return chosen.codec;
    };
    EXPECT_EQ(encoding({}), Codec::plwah32);
    EXPECT_EQ(encoding({77'777}), Codec::plwah32);
    EXPECT_EQ(encoding(rows_between(1234, 56'789)), Codec::plwah32);
    EXPECT_EQ(encoding({5, 100'000, 400'000, 900'000}), Codec::bsp);
}

TEST(BspPieces, TileTheUniverseAndFillTheirRoom) {
    for_seeds(30, [](Random& random) {
        const Row universe = 1 + random.up_to(max_universe - 1);
        RowCollector collector(universe);
        for (int key = 0; key < 2; ++key) {
            const Rows rows = random_rows(random, universe);
            collector.clear();
            collector.add(rows);
            collector.encode(Codec::bsp);
            Rows found;
            Row next_row = 0;
            for (;;) {
                const std::size_t room = 64 + random.up_to(8000);
                const std::optional<Piece> cut = collector.next_piece(room);
                if (!cut)
                    break;
                const StoredPiece stored(*cut);
                const Piece piece = stored.get();
                const Rows members = read_all(PieceReader(piece), 64 + random.up_to(999));
                ASSERT_EQ(piece.first_row, next_row);
                ASSERT_FALSE(members.empty());
                ASSERT_EQ(validate(piece), members.size());
                ASSERT_LE(piece.bytes.size(), room);
                ASSERT_TRUE(piece.end_row == universe || piece.bytes.size() + 20 > room);
                found.insert(found.end(), members.begin(), members.end());
                next_row = piece.end_row;
            }
            ASSERT_EQ(next_row, rows.empty() ? 0 : universe);
            ASSERT_EQ(found, rows);
        }
    });
}

TEST(BspPieces, CombineWithSetsAsPlainSetsDo) {
    for_seeds(40, [](Random& random) {
        const Row universe = 1 + random.up_to(max_universe - 1);
        const bool dense = random.one_in(2);
        Rows own = random_rows(random, universe);
        if (random.one_in(2)) // few enough to stay compressed
            std::erase_if(own, [&](Row) { return random.below(own.size()) > 100; });
        const Rows other = random_rows(random, universe);
        const StoredBitmap pieces = store(Codec::bsp, universe, other, 64 + random.up_to(8000));
        RowSet set(Codec::bsp, universe);
        set.add(own);
        if (dense)
            set.make_dense();

        RowSet united = set;
        RowSet subtracted = set;
        RowSet intersected = set;
        std::size_t common = 0;
        for (const StoredPiece& piece : pieces) {
            united.unite(piece.get());
            subtracted.subtract(piece.get());
            intersected.intersect(piece.get());
            common += set.count_common(piece.get());
        }
        const Rows both = plain_result(Op::intersect, own, other);
        ASSERT_EQ(rows_in(united), plain_result(Op::unite, own, other));
        ASSERT_EQ(rows_in(subtracted), plain_result(Op::subtract, own, other));
        ASSERT_EQ(rows_in(intersected), pieces.empty() ? own : both);
        ASSERT_EQ(common, both.size());
    });
}

TEST(BspPieces, DamagedOnesAreRefusedOrStayInTheirRange) {
    for_seeds(150, [](Random& random) {
        const Row universe = 1 + random.below(30'000);
        const Bytes good = tree_bytes(universe, random_rows(random, universe));
        Bytes bytes(good.data(),
                    good.data() + (random.one_in(4) ? good.size() / 8 * 4 : good.size()));
        for (Row damage = 1 + random.below(3); damage > 0 && !bytes.empty(); --damage)
            bytes[random.below(bytes.size())] ^= std::byte{1} << random.below(8);
        const Piece piece = {Codec::bsp, 0, universe, bytes};
        RowSet set(Codec::bsp, universe);
        if (random.one_in(2))
            set.make_dense();

        std::uint32_t members = 0;
        try {
            members = validate(piece);
        } catch (const Malformed&) {
            EXPECT_THROW(read_all(PieceReader(piece)), Malformed);
            EXPECT_THROW(set.unite(piece), Malformed);
            return;
        }
        const Rows rows = read_all(PieceReader(piece));
        set.unite(piece);
        ASSERT_EQ(rows.size(), members);
        ASSERT_TRUE(rows.empty() || rows.back() < universe);
        ASSERT_EQ(rows_in(set), rows);
    });
}

TEST(BspPieces, AreRefusedByASetOfWideWords) {
    const Bytes full = from_bits("1 111");
    EXPECT_THROW(RowSet(Codec::plwah64, 99).unite({Codec::bsp, 0, 99, full}), Malformed);
}

} // namespace
} // namespace plwah::test
