// The batched OR against src/bitmap, and how the module behaves when it cannot go on.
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

// Beside the two arrays of the union itself, this leaves room for the smallest batches only.
std::uint64_t tight_memory(Row universe) {
    return 8 * L::groups_for(universe) + 12'000;
}

template <typename Size>
void add_in_pieces(Gpu& gpu, Random& random, const Rows& rows, Row universe) {
    constexpr Row step = sizeof(Size) == 2 ? period_rows : 31;
    auto next = rows.begin();
    for (Row first = 0; first < universe;) {
        const Row end =
            std::min(first + step * (1 + random.up_to(2 * universe / step + 1)), universe);
        Encoder<Size> piece;
        for (; next != rows.end() && *next < end; ++next)
            piece.add(*next - first);
        gpu.add_piece(first, end, piece.words());
        first = end;
    }
}

void check_union(Gpu& gpu, Random& random, Row universe, Row bitmaps,
                 const std::function<Rows()>& make_rows) {
    Rows all;
    gpu.call(&Module::reset, random.one_in(2) ? tight_memory(universe) : Gpu::ample_memory);
    gpu.call(&Module::begin_union, universe);
    for (Row bitmap = 0; bitmap < bitmaps; ++bitmap) {
        const Rows rows = make_rows();
        if (random.one_in(2))
            add_in_pieces<ShortWord>(gpu, random, rows, universe);
        else
            add_in_pieces<Word>(gpu, random, rows, universe);
        all.insert(all.end(), rows.begin(), rows.end());
    }
    EXPECT_EQ(gpu.call(&Module::end_union).pop(), extended(all, universe));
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

TEST(Unions, FillTheLargestSegmentAndTheLargestBatch) {
    Random random(1);
    Words literals(L::groups_for(max_universe) - 1);
    for (Word& word : literals)
        word = random.bits() & L::full_group;
    Encoder<Word> range;
    range.add_range(max_universe / 2, max_universe);

    Words expected(L::groups_for(max_universe));
    Gpu gpu;
    gpu.call(&Module::begin_union, max_universe);
    for (const Words& words : {literals, words_of(range), literals}) {
        apply_in_place<Op::unite>(expected.data(), Operand<Word>{words, 0, max_universe});
        gpu.add_piece(0, max_universe, words);
    }
    EXPECT_EQ(gpu.call(&Module::end_union).pop(), expected);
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
            gpu.call(&Module::reset, tight_memory(universe)).call(&Module::begin_union, universe);
            gpu.add_piece(first_row, universe, words).call(&Module::end_union);
            EXPECT_EQ(gpu.pop(), expected);
        };
        EXPECT_EQ(status_of(gpu, unite), expected_status);
    });
    EXPECT_GT(refused, 100);
    EXPECT_LT(refused, 900);
}

// The batches are small, so that some end between the halves of a counter.
TEST(Unions, ReadAdaptiveCountersOfShortWords) {
    constexpr Row universe = 2'000'000;
    Rows rows = rows_between(0, 40'000);
    for (Row row = 50'000; row < universe; row += 1024 * 15 + row % 4000)
        rows.push_back(row);
    Encoder<ShortWord> words;
    for (const Row row : rows)
        words.add(row);
    Gpu gpu(tight_memory(universe));
    gpu.call(&Module::begin_union, universe);
    for (int bitmap = 0; bitmap < 20; ++bitmap)
        gpu.add_piece(0, universe, words.words()).add_piece(0, universe, Words(bitmap % 2, 1));
    EXPECT_EQ(gpu.call(&Module::end_union).pop(), extended(rows, universe));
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
            gpu.call(&Module::begin_union, universe).add_piece(period_rows, end_row, words);
            const Words groups = gpu.call(&Module::end_union).pop();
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
            gpu.call(&Module::begin_union, 100).add_piece(first_row, end_row, words);
            gpu.call(&Module::end_union);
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

// Raising the limit step by step makes one allocation after another the one that fails.
TEST(Module, LosesNoMemoryWhenItRunsOut) {
    constexpr Row universe = 31'000;
    Random random(1);
    const Rows rows = uniform_rows(random, universe, 0.01);
    const Words words = encoded(rows);
    const auto status_within = [&](Gpu& gpu, std::uint64_t memory) {
        return status_of(gpu, [&] {
            gpu.call(&Module::reset, memory).call(&Module::begin_union, universe);
            gpu.add_piece(0, universe, words).call(&Module::end_union).call(&Module::compress);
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
        [&] { gpu.add_piece(0, 100, two); },
        [&] {
            gpu.call(&Module::begin_union, 100).call(&Module::add_piece, 0, 100, 64, two.data(), 8);
        },
        [&] { gpu.call(&Module::end_union); },
        [&] { gpu.call(&Module::begin_union, 1).call(&Module::begin_union, 1); }};
    for (const std::function<void()>& misuse : misuses)
        EXPECT_EQ(status_of(gpu, misuse), PLWAH_GPU_MISUSED);
}

TEST(Module, BlocksSignalsInItsOwnThreadsOnly) {
    Gpu gpu(tight_memory(31'000));
    gpu.call(&Module::begin_union, 31'000).add_piece(0, 31'000, Words(1000, 1));
    gpu.call(&Module::end_union);

    int threads = 0;
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
        std::ifstream status(task.path() / "status");
        std::string field;
        std::uint64_t blocked = 0;
        while (status >> field && field != "SigBlk:") {
        }
        status >> std::hex >> blocked;
        const bool is_main = task.path().filename() == std::to_string(getpid());
        for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGALRM, SIGTERM, SIGUSR1, SIGURG})
            EXPECT_EQ((blocked >> (signal - 1) & 1) == 0, is_main) << "signal " << signal;
        ++threads;
    }
    EXPECT_GT(threads, 1);
}

} // namespace
} // namespace plwah::test
