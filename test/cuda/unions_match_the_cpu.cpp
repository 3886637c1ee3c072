// Unions of cached slices against src/bitmap, and how the module behaves when it cannot go on.
#include <csignal>
#include <filesystem>
#include <fstream>
#include <string>

#include <unistd.h>

#include "../unit/plain_set.h"
#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/short_words.h"
#include "reference.h"

namespace plwah::test {
namespace {

template <typename Size>
void add_in_pieces(Gpu& gpu, Random& random, Rank rank, const Rows& rows, Row universe) {
    constexpr Row step = sizeof(Size) == 2 ? period_rows : 31;
    auto next = rows.begin();
    for (Row first = 0; first < universe;) {
        const Row end =
            std::min(first + step * (1 + random.up_to(2 * universe / step + 1)), universe);
        Encoder<Size> piece;
        for (; next != rows.end() && *next < end; ++next)
            piece.add(*next - first);
        gpu.add_piece(rank, first, end, piece.words());
        first = end;
    }
}

template <typename Size>
PlwahGpuKey slice_of(Gpu& gpu, Row universe, const std::vector<Size>& words, Row first_row = 0) {
    return gpu.call(&Module::begin_slice, universe)
        .add_piece(0, first_row, universe, words)
        .end_slice();
}

// Bitmap i has rank i. Slices end at random, and stretches of ranks are left out at random.
void check_union(Gpu& gpu, Random& random, Row universe, Row bitmaps,
                 const std::function<Rows()>& make_rows) {
    Rows selected;
    Ranges ranges;
    Keys slices;
    bool selects = true;
    gpu.call(&Module::begin_slice, universe);
    for (Rank rank = 0; rank < bitmaps; ++rank) {
        const Rows rows = make_rows();
        if (random.one_in(2))
            add_in_pieces<ShortWord>(gpu, random, rank, rows, universe);
        else
            add_in_pieces<Word>(gpu, random, rank, rows, universe);
        selects = selects != random.one_in(4);
        if (selects) {
            selected.insert(selected.end(), rows.begin(), rows.end());
            if (ranges.empty() || ranges.back().end < rank)
                ranges.push_back({rank, rank});
            ++ranges.back().end;
        }
        while (random.one_in(4)) {
            slices.push_back(gpu.end_slice());
            gpu.call(&Module::begin_slice, universe);
        }
    }
    slices.push_back(gpu.end_slice());
    ranges.push_back({bitmaps + 1, bitmaps + 2});
    EXPECT_EQ(gpu.unite(universe, slices, ranges).pop(), extended(selected, universe));
}

TEST(Unions, MatchAtThePapersDensities) {
    Gpu gpu;
    for (int shift = 1; shift <= 16; ++shift) {
        SCOPED_TRACE(shift);
        for_seeds(4, [&](Random& random) {
            const Row universe = 100'000 + random.below(100);
            check_union(gpu, random, universe, std::min(1 << shift, 2000),
                        [&] { return uniform_rows(random, universe, 1.0 / (1 << shift)); });
        });
    }
}

TEST(Unions, MatchOnSetsOfManyShapes) {
    Gpu gpu;
    for_seeds(200, [&](Random& random) {
        const Row universe = random.up_to(30'000);
        check_union(gpu, random, universe, random.below(5),
                    [&] { return random_rows(random, universe); });
    });
}

TEST(Unions, FillTheLargestSegment) {
    Random random(1);
    Words literals(L::groups_for(max_universe) - 1);
    for (Word& word : literals)
        word = random.bits() & L::full_group;
    Encoder<Word> range;
    range.add_range(max_universe / 2, max_universe);

    Words expected(L::groups_for(max_universe));
    Gpu gpu;
    Keys slices;
    for (const Words& words : {literals, words_of(range), encoded({0, max_universe / 2 - 1})}) {
        apply_in_place<Op::unite>(expected.data(), Operand<Word>{words, 0, max_universe});
        slices.push_back(slice_of(gpu, max_universe, words));
    }
    EXPECT_EQ(gpu.unite(max_universe, slices).pop(), expected);
}

TEST(Unions, RefuseExactlyTheWordsThatTheCpuRefuses) {
    Gpu gpu;
    int refused = 0;
    for_seeds(1000, [&](Random& random) {
        const Row first_row = 31 * random.below(3);
        const Row universe = first_row + 1 + random.up_to(20'000);
        Words words = encoded(random_rows(random, universe - first_row));
        damage(random, words);

        Words expected(L::groups_for(universe));
        PlwahGpuStatus expected_status = PLWAH_GPU_OK;
        try {
            apply_in_place<Op::unite>(expected.data(),
                                      Operand<Word>{words, first_row / 31, universe});
        } catch (const Malformed&) {
            expected_status = PLWAH_GPU_MALFORMED;
            ++refused;
        }
        const auto unite = [&] {
            EXPECT_EQ(gpu.unite(universe, {slice_of(gpu, universe, words, first_row)}).pop(),
                      expected);
        };
        EXPECT_EQ(status_of(gpu, unite), expected_status);
    });
    EXPECT_GT(refused, 100);
    EXPECT_LT(refused, 900);
}

TEST(Unions, ReadAdaptiveCountersOfShortWords) {
    constexpr Row universe = 2'000'000;
    Rows rows = rows_between(0, 40'000);
    for (Row row = 50'000; row < universe; row += 1024 * 15 + row % 4000)
        rows.push_back(row);
    Encoder<ShortWord> words;
    for (const Row row : rows)
        words.add(row);
    Gpu gpu;
    gpu.call(&Module::begin_slice, universe).add_piece(0, 0, universe, words.words());
    EXPECT_EQ(gpu.unite(universe, {gpu.end_slice()}).pop(), extended(rows, universe));
}

// The OpenMP build aborts on an access out of bounds.
TEST(Unions, KeepDamagedShortWordsWithinTheirPiece) {
    Gpu gpu;
    int refused = 0;
    for_seeds(500, [&](Random& random) {
        const Row end_row = period_rows * (2 + random.up_to(100));
        const Row universe = end_row + random.below(2) * 100;
        std::vector<ShortWord> words(1 + random.up_to(40));
        for (ShortWord& word : words)
            word = random.bits() & (random.one_in(8) ? 0xFFFF : random.one_in(2) ? 0xFC07 : 0xC003);
        const auto unite = [&] {
            gpu.call(&Module::begin_slice, universe).add_piece(0, period_rows, end_row, words);
            const Words groups = gpu.unite(universe, {gpu.end_slice()}).pop();
            for (Row group = 0; group < groups.size(); ++group)
                EXPECT_TRUE(groups[group] == 0 ||
                            (group * 31 >= period_rows && group * 31 < end_row));
        };
        refused += status_of(gpu, unite) == PLWAH_GPU_MALFORMED;
    });
    EXPECT_GT(refused, 50);
    EXPECT_LT(refused, 450);
}

TEST(Unions, RefuseImpossiblePieces) {
    Gpu gpu;
    const auto status = [&](Row first_row, Row end_row, const Words& words) {
        return status_of(gpu, [&] {
            gpu.call(&Module::begin_slice, 100).add_piece(0, first_row, end_row, words).end_slice();
        });
    };
    EXPECT_EQ(status(31, 100, {1}), PLWAH_GPU_OK);
    EXPECT_EQ(status(30, 100, {1}), PLWAH_GPU_MALFORMED);
    EXPECT_EQ(status(31, 101, {1}), PLWAH_GPU_MALFORMED);
    EXPECT_EQ(status(62, 31, {1}), PLWAH_GPU_MALFORMED);
    EXPECT_EQ(status(0, 31, {1, 1}), PLWAH_GPU_MALFORMED);
    // These lengths add up to 2^32, and so to 0.
    Words wrapping(128, L::one_fill | L::list_mask | L::count_mask);
    wrapping.push_back(1);
    EXPECT_EQ(status(0, 100, wrapping), PLWAH_GPU_MALFORMED);
}

// A chunk of 32 bytes holds six.
constexpr Row literals_per_slice = 600;
constexpr std::uint64_t slice_bytes = literals_per_slice / 6 * 32;

TEST(Cache, EvictsTheLeastRecentlyUsed) {
    Gpu gpu(3 * slice_bytes);
    const auto store = [&] { return slice_of(gpu, 31'000, Words(literals_per_slice, 5)); };
    const Keys keys = {store(), store(), store()};
    EXPECT_TRUE(gpu.has(keys[0]));
    const PlwahGpuKey fourth = store();
    EXPECT_FALSE(gpu.has(keys[1]));
    EXPECT_TRUE(gpu.has(keys[2]) && gpu.has(keys[0]) && gpu.has(fourth));
    EXPECT_EQ(gpu.cache().bytes, 3 * slice_bytes);

    // The stack comes first, but what could never fit evicts nothing.
    gpu.push(Words(1));
    EXPECT_FALSE(gpu.has(keys[2]));
    EXPECT_EQ(status_of(gpu, [&] { gpu.push(Words(slice_bytes)); }), PLWAH_GPU_NO_MEMORY);
    EXPECT_EQ(gpu.cache().slices, 2);
    gpu.call(&Module::reset, slice_bytes);
    EXPECT_TRUE(gpu.has(fourth));
    EXPECT_EQ(gpu.cache().evictions, 3);
}

TEST(Cache, EvictsOnlyAsManyIdleSlicesAsAsked) {
    Gpu gpu;
    const auto store = [&] { return slice_of(gpu, 31'000, Words(literals_per_slice, 5)); };
    const Keys keys = {store(), store(), store()};
    gpu.call(&Module::reset, Gpu::ample_memory);
    EXPECT_TRUE(gpu.has(keys[0]));
    EXPECT_EQ(gpu.call(&Module::evict_idle, 2, 0).cache().slices, 3);
    EXPECT_EQ(gpu.call(&Module::evict_idle, 1, 2 * slice_bytes).cache().slices, 2);
    EXPECT_EQ(gpu.call(&Module::evict_idle, 1, 0).cache().slices, 1);
    EXPECT_TRUE(gpu.has(keys[0]));
}

TEST(Cache, ServesAUnionThatItCannotHold) {
    constexpr Row universe = 31'000;
    Gpu gpu(20'000);
    for_seeds(10, [&](Random& random) {
        Rows all;
        gpu.begin_union(universe);
        for (int slice = 0; slice < 50; ++slice) {
            const Rows rows = uniform_rows(random, universe, 0.005);
            all.insert(all.end(), rows.begin(), rows.end());
            gpu.add_slice(slice_of(gpu, universe, encoded(rows)));
        }
        EXPECT_EQ(gpu.end_union().pop(), extended(all, universe));
        EXPECT_LT(gpu.cache().slices, 20);
    });
}

TEST(Cache, KeepsNothingOfAnUnfinishedSlice) {
    Gpu gpu;
    gpu.call(&Module::begin_slice, 100).add_piece(0, 0, 100, Words{1});
    gpu.call(&Module::reset, Gpu::ample_memory);
    EXPECT_EQ(gpu.cache().slices, 0);
    EXPECT_EQ(gpu.unite(100, {slice_of(gpu, 100, Words{2})}).pop(), extended({1}, 100));
}

// Raising the limit step by step makes one allocation after another the one that fails.
TEST(Module, LosesNoMemoryWhenItRunsOut) {
    constexpr Row universe = 31'000;
    Random random(1);
    const Rows rows = uniform_rows(random, universe, 0.01);
    const Words words = encoded(rows);
    const auto status_within = [&](Gpu& gpu, std::uint64_t memory) {
        return status_of(gpu, [&] {
            gpu.call(&Module::reset, memory).begin_union(universe);
            gpu.add_slice(slice_of(gpu, universe, words)).end_union().call(&Module::compress);
            gpu.call(&Module::to_wah).push(words).call(&Module::to_wah);
            gpu.call(&Module::combine_wah, PLWAH_GPU_AND).call(&Module::decompress, universe / 31);
            EXPECT_EQ(gpu.pop(), extended(rows, universe));
        });
    };

    constexpr std::uint64_t step = 256;
    Gpu used;
    std::uint64_t memory = 0;
    while (status_within(used, memory) == PLWAH_GPU_NO_MEMORY && memory < 1'000'000)
        memory += step;
    EXPECT_EQ(status_within(used, memory), PLWAH_GPU_OK);
    Gpu fresh;
    EXPECT_EQ(status_within(fresh, memory - step), PLWAH_GPU_NO_MEMORY);
}

TEST(Module, RefusesCallsOutOfOrder) {
    Gpu gpu;
    const Words two = {1, 2};
    const std::function<void()> misuses[] = {
        [&] { gpu.pop(); },
        [&] { gpu.push(two).call(&Module::combine, PLWAH_GPU_OR); },
        [&] { gpu.push(two).push({}).call(&Module::combine, PLWAH_GPU_OR); },
        [&] { gpu.push(two).call(&Module::extend, 65); },
        [&] { gpu.push(two).call(&Module::pop, nullptr, 1); },
        [&] { gpu.call(&Module::push_range, 10, 0, 11); },
        [&] { gpu.call(&Module::duplicate); },
        [&] { gpu.add_piece(0, 0, 100, two); },
        [&] {
            gpu.call(&Module::begin_slice, 100);
            gpu.call(&Module::add_piece, 0, 0, 100, 64, two.data(), 8);
        },
        [&] { gpu.end_slice(); },
        [&] { gpu.call(&Module::begin_slice, 1).call(&Module::begin_slice, 1); },
        [&] {
            const PlwahGpuKey key = slice_of(gpu, 100, two);
            std::uint64_t bytes = 0;
            gpu.call(&Module::begin_slice, 100).call(&Module::end_slice, &key, &bytes);
        },
        [&] { gpu.unite(100, {PlwahGpuKey{}}); },
        [&] { gpu.unite(99, {slice_of(gpu, 100, two)}); },
        [&] { gpu.unite(100, {}, {}); },
        [&] { gpu.end_union(); },
        [&] { gpu.begin_union(1).begin_union(1); }};
    for (const std::function<void()>& misuse : misuses)
        EXPECT_EQ(status_of(gpu, misuse), PLWAH_GPU_MISUSED);
}

TEST(Module, CanBeClosedWhileItOpens) {
    const Module& module = load_module();
    PlwahGpuContext* context = nullptr;
    ASSERT_EQ(module.open(&context), PLWAH_GPU_OK);
    EXPECT_EQ(module.reset(context, 0), PLWAH_GPU_MISUSED);
    module.close(context);
    EXPECT_EQ(Gpu().push(Words{7}).call(&Module::duplicate).count(), 3);
}

TEST(Module, BlocksSignalsInItsOwnThreadsOnly) {
    Gpu gpu;
    gpu.unite(31'000, {slice_of(gpu, 31'000, Words(1000, 1))}).wait();

    int threads = 0;
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
        std::ifstream status(task.path() / "status");
        std::string field;
        std::uint64_t blocked = 0;
        while (status >> field && field != "SigBlk:") {
        }
        if (!(status >> std::hex >> blocked))
            continue; // the thread has just ended
        const bool is_main = task.path().filename() == std::to_string(getpid());
        for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGALRM, SIGTERM, SIGUSR1, SIGURG})
            EXPECT_EQ((blocked >> (signal - 1) & 1) == 0, is_main) << "signal " << signal;
        ++threads;
    }
    EXPECT_GT(threads, 1);
}

} // namespace
} // namespace plwah::test
