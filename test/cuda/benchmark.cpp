// Times the module, transfers included, and the CPU on bitmaps as large as a full segment.
#include <cstdio>
#include <map>
#include <random>

#include <benchmark/benchmark.h>

#include "bitmap/plwah/merge.h"
#include "bitmap/row_set.h"
#include "gpu.h"

namespace plwah::test {
namespace {

constexpr std::uint64_t segment_groups = L::groups_for(max_universe);

Piece piece_of(std::span<const Word> words) {
    return {Codec::plwah32, 0, max_universe, std::as_bytes(words)};
}

// Two uniform bitmaps of density 1 / 2^argument.
std::array<Encoder<Word>, 2> operands_for(const benchmark::State& state) {
    std::mt19937_64 engine(1);
    std::geometric_distribution<std::uint64_t> gap(1.0 / (1 << state.range(0)));
    std::array<Encoder<Word>, 2> operands;
    for (Encoder<Word>& operand : operands)
        for (std::uint64_t row = gap(engine); row < max_universe; row += 1 + gap(engine))
            operand.add(row);
    return operands;
}

RowSet decompressed(std::span<const Word> words) {
    RowSet set(Codec::plwah32, max_universe);
    set.make_dense();
    set.unite(piece_of(words));
    return set;
}

using Operands = std::span<const Encoder<Word>, 2>;

Gpu& compressed_or(Gpu& gpu, Operands operands) {
    for (const Encoder<Word>& operand : operands)
        gpu.push(operand.words()).call(&Module::to_wah);
    return gpu.call(&Module::combine_wah, PLWAH_GPU_OR);
}

Words variant1_gpu_decompress_or(Gpu& gpu, Operands operands) {
    for (const Encoder<Word>& operand : operands)
        gpu.push(operand.words()).call(&Module::decompress, segment_groups);
    return gpu.call(&Module::combine, PLWAH_GPU_OR).pop();
}

Words variant2_gpu_or_decompress(Gpu& gpu, Operands operands) {
    return compressed_or(gpu, operands).call(&Module::decompress, segment_groups).pop();
}

RowSet variant3_gpu_or_cpu_decompress(Gpu& gpu, Operands operands) {
    return decompressed(compressed_or(gpu, operands).pop());
}

RowSet variant4_cpu_decompress_or(Gpu& /*gpu*/, Operands operands) {
    RowSet set = decompressed(operands[0].words());
    set.unite(decompressed(operands[1].words()));
    return set;
}

RowSet variant5_cpu_or_decompress(Gpu& /*gpu*/, Operands operands) {
    return decompressed(merge_words<Op::unite>(operands[0].words(), operands[1].words()).words());
}

std::uint64_t members_of(const RowSet& set) {
    return set.count();
}

std::uint64_t members_of(const Words& groups) {
    return decompressed(groups).count();
}

template <auto variant>
void pair(benchmark::State& state) {
    Gpu gpu;
    const auto operands = operands_for(state);
    if (members_of(variant(gpu, operands)) != variant5_cpu_or_decompress(gpu, operands).count())
        state.SkipWithError("wrong result");
    for ([[maybe_unused]] const auto iteration : state)
        benchmark::DoNotOptimize(variant(gpu, operands));
}

// The bitmaps of the lower half of a uniform column's keys.
struct KeyRange {
    std::vector<Encoder<Word>> bitmaps;
    std::uint64_t rows = 0;
    std::uint64_t words = 0;

    explicit KeyRange(std::uint64_t keys) : bitmaps(keys / 2) {
        std::mt19937_64 engine(1);
        for (Row row = 0; row < max_universe; ++row) {
            if (const std::uint64_t key = engine() % keys; key < bitmaps.size()) {
                bitmaps[key].add(row);
                ++rows;
            }
        }
        for (const Encoder<Word>& bitmap : bitmaps)
            words += bitmap.words().size();
    }
};

Gpu& batched_or(Gpu& gpu, const KeyRange& range) {
    gpu.call(&Module::begin_union, max_universe);
    for (const Encoder<Word>& bitmap : range.bitmaps)
        gpu.add_piece(0, max_universe, bitmap.words());
    return gpu.call(&Module::end_union);
}

std::uint64_t gpu_rows(Gpu& gpu, const KeyRange& range) {
    return members_of(batched_or(gpu, range).pop());
}

std::uint64_t gpu_count(Gpu& gpu, const KeyRange& range) {
    const std::uint64_t rows = batched_or(gpu, range).count();
    gpu.call(&Module::reset, Gpu::ample_memory);
    return rows;
}

std::uint64_t cpu_in_place(Gpu& /*gpu*/, const KeyRange& range) {
    RowSet set = decompressed({});
    for (const Encoder<Word>& bitmap : range.bitmaps)
        set.unite(piece_of(bitmap.words()));
    return set.count();
}

template <auto method>
void range_or(benchmark::State& state) {
    static std::map<std::int64_t, KeyRange> ranges;
    const KeyRange& range = ranges.try_emplace(state.range(0), state.range(0)).first->second;
    Gpu gpu;
    if (method(gpu, range) != range.rows)
        state.SkipWithError("wrong result");
    for ([[maybe_unused]] const auto iteration : state)
        benchmark::DoNotOptimize(method(gpu, range));
    state.counters["words"] = static_cast<double>(range.words);
}

void by_density(benchmark::internal::Benchmark* runs) {
    runs->ArgName("one_in_2^")->DenseRange(1, 16)->UseRealTime()->Unit(benchmark::kMicrosecond);
}

void by_keys(benchmark::internal::Benchmark* runs) {
    runs->ArgName("keys")->Arg(2)->RangeMultiplier(10)->Range(10, 100'000);
    runs->UseRealTime()->Unit(benchmark::kMicrosecond);
}

BENCHMARK(pair<variant1_gpu_decompress_or>)->Apply(by_density);
BENCHMARK(pair<variant2_gpu_or_decompress>)->Apply(by_density);
BENCHMARK(pair<variant3_gpu_or_cpu_decompress>)->Apply(by_density);
BENCHMARK(pair<variant4_cpu_decompress_or>)->Apply(by_density);
BENCHMARK(pair<variant5_cpu_or_decompress>)->Apply(by_density);
BENCHMARK(range_or<gpu_rows>)->Apply(by_keys);
BENCHMARK(range_or<gpu_count>)->Apply(by_keys);
BENCHMARK(range_or<cpu_in_place>)->Apply(by_keys);

} // namespace
} // namespace plwah::test

int main(int argc, char** argv) {
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv))
        return 2;
    try {
        benchmark::AddCustomContext("device", plwah::test::Gpu().name());
        benchmark::RunSpecifiedBenchmarks();
    } catch (const std::exception& error) {
        std::fprintf(stderr, "cannot use the GPU module: %s\n", error.what());
        return 1;
    }
}
