// Times the module and the CPU. --rows=N sets the size, 100 million by default.
//
//   pair/WAY/SHIFT      the paper's five ways to OR two bitmaps of a segment, of density 1/2^SHIFT
//   kernel/STEP/BITS    one step on the device, with the bytes that it cannot avoid moving
//   range_or/WAY/KEYS   the OR of half of a column's bitmaps, in all its segments
#include <chrono>
#include <cstdio>
#include <functional>
#include <memory>
#include <optional>
#include <random>
#include <string>

#include <benchmark/benchmark.h>

#include "../unit/merge_words.h"
#include "bitmap/row_set.h"
#include "gpu.h"

namespace plwah::test {
namespace {

using benchmark::State;

constexpr std::uint64_t device_memory = std::uint64_t{16} << 30;

template <typename Work>
double seconds_for(Work&& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// Data takes long to make and much room, so consecutive benchmarks share it and only one is kept.
template <typename Data>
class Latest {
  public:
    template <typename... Arguments>
    Data& get(std::uint64_t name, Arguments... arguments) {
        if (!data_ || name != name_)
            data_.emplace(arguments...);
        name_ = name;
        return *data_;
    }

  private:
    std::optional<Data> data_;
    std::uint64_t name_ = 0;
};

benchmark::internal::Benchmark* add(const std::string& name, std::uint64_t argument,
                                    const std::function<void(State&)>& body) {
    const auto reporting = [body](State& state) {
        try {
            body(state);
        } catch (const std::exception& error) {
            state.SkipWithError(error.what());
        }
    };
    // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library's registry owns it.
    return benchmark::RegisterBenchmark((name + "/" + std::to_string(argument)).c_str(), reporting)
        ->Unit(benchmark::kMicrosecond);
}

void check(bool is_right) {
    if (!is_right)
        throw std::runtime_error("wrong result");
}

Words uniform_bitmap(std::uint64_t bits, unsigned shift, std::uint64_t seed) {
    std::mt19937_64 engine(seed);
    std::geometric_distribution<std::uint64_t> gap(1.0 / (1U << shift));
    Encoder<Word> bitmap;
    for (std::uint64_t bit = gap(engine); bit < bits; bit += 1 + gap(engine))
        bitmap.add(bit);
    return {bitmap.words().begin(), bitmap.words().end()};
}

RowSet decompressed(std::span<const Word> words, Row universe) {
    RowSet set(Codec::plwah32, universe);
    set.make_dense();
    set.unite(Piece{Codec::plwah32, 0, universe, std::as_bytes(words)});
    return set;
}

class Pair {
  public:
    Pair(Row universe, unsigned shift)
        : universe_(universe), operands_{uniform_bitmap(universe, shift, 1),
                                         uniform_bitmap(universe, shift, 2)} {}

    Words gpu_decompress_or() {
        for (const Words& operand : operands_)
            push(operand).call(&Module::decompress, L::groups_for(universe_));
        gpu_.call(&Module::combine, PLWAH_GPU_OR);
        return pop();
    }

    Words gpu_or_decompress() {
        compressed_or().call(&Module::decompress, L::groups_for(universe_));
        return pop();
    }

    RowSet gpu_or_cpu_decompress() {
        compressed_or();
        return decompressed(pop(), universe_);
    }

    RowSet cpu_decompress_or() {
        RowSet set = decompressed(operands_[0], universe_);
        set.unite(decompressed(operands_[1], universe_));
        return set;
    }

    RowSet cpu_or_decompress() {
        return decompressed(merge_words<Op::unite, Word>(operands_[0], operands_[1]).words(),
                            universe_);
    }

    template <auto way>
    void time(State& state) {
        check(members_of((this->*way)()) == cpu_or_decompress().count());
        transfer_seconds_ = 0;
        for ([[maybe_unused]] const auto iteration : state)
            benchmark::DoNotOptimize((this->*way)());
        state.counters["transfer_us"] = {transfer_seconds_ * 1e6,
                                         benchmark::Counter::kAvgIterations};
    }

  private:
    static Row members_of(const RowSet& set) { return set.count(); }
    Row members_of(const Words& groups) const { return decompressed(groups, universe_).count(); }

    Gpu& compressed_or() {
        for (const Words& operand : operands_)
            push(operand).call(&Module::to_wah);
        return gpu_.call(&Module::combine_wah, PLWAH_GPU_OR);
    }

    Gpu& push(const Words& words) {
        gpu_.wait();
        transfer_seconds_ += seconds_for([&] { gpu_.push(words).wait(); });
        return gpu_;
    }

    Words pop() {
        Words words;
        gpu_.wait();
        transfer_seconds_ += seconds_for([&] { words = gpu_.pop(); });
        return words;
    }

    Row universe_;
    std::array<Words, 2> operands_;
    Gpu gpu_;
    double transfer_seconds_ = 0;
};

void add_pairs(Row universe) {
    using Way = void (Pair::*)(State&);
    const std::pair<std::string, Way> ways[] = {
        {"1_gpu_decompress_or", &Pair::time<&Pair::gpu_decompress_or>},
        {"2_gpu_or_decompress", &Pair::time<&Pair::gpu_or_decompress>},
        {"3_gpu_or_cpu_decompress", &Pair::time<&Pair::gpu_or_cpu_decompress>},
        {"4_cpu_decompress_or", &Pair::time<&Pair::cpu_decompress_or>},
        {"5_cpu_or_decompress", &Pair::time<&Pair::cpu_or_decompress>}};
    const auto latest = std::make_shared<Latest<Pair>>();
    for (unsigned shift = 1; shift <= 16; ++shift) {
        for (const auto& [name, way] : ways) {
            add("pair/" + name, shift, [=, way = way](State& state) {
                (latest->get(shift, universe, shift).*way)(state);
            })->UseRealTime();
        }
    }
}

// A bitmap of density 1/64 in each of its forms.
struct Forms {
    Gpu gpu{device_memory};
    Words compressed;
    Words wah;
    Words extended;

    explicit Forms(std::uint64_t bits)
        : compressed(uniform_bitmap(bits, 6, 1)),
          wah(gpu.push(compressed).call(&Module::to_wah).pop()),
          extended(gpu.push(compressed).call(&Module::decompress, L::groups_for(bits)).pop()) {}
};

struct Kernel {
    std::string name;
    Words Forms::*form;
    unsigned operands;
    bool writes;
    std::function<void(Gpu&)> step;

    void time(State& state, Forms& forms) const {
        Gpu& gpu = forms.gpu;
        const auto run = [&] {
            gpu.call(&Module::reset, device_memory).push(forms.*form);
            if (operands == 2)
                gpu.call(&Module::duplicate);
            gpu.wait();
            return seconds_for([&] {
                step(gpu);
                gpu.wait();
            });
        };
        run();
        for ([[maybe_unused]] const auto iteration : state)
            state.SetIterationTime(run());
        std::uint64_t written = 0;
        if (writes)
            gpu.call(&Module::size, &written);
        state.counters["bytes"] =
            static_cast<double>((operands * (forms.*form).size() + written) * sizeof(Word));
    }
};

void add_kernels(std::uint64_t bits, const std::shared_ptr<Latest<Forms>>& latest) {
    const auto calling = [](auto function, auto... arguments) {
        return [=](Gpu& gpu) { gpu.call(function, arguments...); };
    };
    const Kernel kernels[] = {
        {"copy", &Forms::extended, 1, true, calling(&Module::duplicate)},
        {"count", &Forms::extended, 1, false, &Gpu::count},
        {"combine", &Forms::extended, 2, true, calling(&Module::combine, PLWAH_GPU_AND)},
        {"compress", &Forms::extended, 1, true, calling(&Module::compress)},
        {"extend", &Forms::extended, 1, true, calling(&Module::extend, L::groups_for(bits) * 32)},
        {"decompress", &Forms::compressed, 1, true,
         calling(&Module::decompress, L::groups_for(bits))},
        {"to_wah", &Forms::compressed, 1, true, calling(&Module::to_wah)},
        {"combine_wah", &Forms::wah, 2, true, calling(&Module::combine_wah, PLWAH_GPU_OR)}};
    for (const Kernel& kernel : kernels) {
        add("kernel/" + kernel.name, bits,
            [=](State& state) { kernel.time(state, latest->get(bits, bits)); })
            ->UseManualTime()
            ->Iterations(10);
    }
}

// The bitmaps of the lower half of a uniform column's keys. Each way returns how many rows they
// have.
class HalfColumn {
  public:
    HalfColumn(std::uint64_t rows, std::uint64_t keys) {
        std::mt19937_64 engine(1);
        for (std::uint64_t first = 0; first < rows; first += max_universe) {
            Segment& segment = segments_.emplace_back();
            segment.rows = static_cast<Row>(std::min<std::uint64_t>(rows - first, max_universe));
            segment.bitmaps.resize(keys / 2);
            segment.short_bitmaps.resize(keys / 2);
            for (Row row = 0; row < segment.rows; ++row) {
                if (const std::uint64_t key = engine() % keys; key < keys / 2) {
                    segment.bitmaps[key].add(row);
                    segment.short_bitmaps[key].add(row);
                    ++members_;
                }
            }
            load(segment);
        }
    }

    std::uint64_t cpu_plwah32() { return on_cpu(Codec::plwah32, &Segment::bitmaps); }
    std::uint64_t cpu_plwah16() { return on_cpu(Codec::plwah16, &Segment::short_bitmaps); }

    std::uint64_t gpu_count() {
        return on_gpu([&](Segment& segment) { return unite(segment).count(); });
    }

    std::uint64_t gpu_rows() {
        return on_gpu([&](Segment& segment) {
            return decompressed(unite(segment).pop(), segment.rows).count();
        });
    }

    std::uint64_t gpu_load_and_count() {
        gpu_.call(&Module::reset, 0).call(&Module::reset, device_memory);
        return on_gpu([&](Segment& segment) { return unite(load(segment)).count(); });
    }

    template <auto way>
    void time(State& state) {
        check((this->*way)() == members_);
        for ([[maybe_unused]] const auto iteration : state)
            benchmark::DoNotOptimize((this->*way)());
    }

    // The kernel alone, without a wait between segments.
    void time_unions(State& state) {
        std::uint64_t bytes = gpu_.cache().bytes;
        for (const Segment& segment : segments_)
            bytes += L::groups_for(segment.rows) * sizeof(Word);
        for ([[maybe_unused]] const auto iteration : state) {
            for (const Segment& segment : segments_)
                unite(segment).call(&Module::reset, device_memory);
            gpu_.wait();
        }
        state.counters["bytes"] = static_cast<double>(bytes);
    }

  private:
    struct Segment {
        Row rows = 0;
        std::vector<Encoder<Word>> bitmaps;
        std::vector<Encoder<std::uint16_t>> short_bitmaps;
        Keys slices;
    };

    // In slices of about the size that the backend makes.
    Segment& load(Segment& segment) {
        const std::size_t keys_per_slice = std::max<std::size_t>(segment.bitmaps.size() / 128, 1);
        segment.slices.clear();
        for (Rank key = 0; key < segment.bitmaps.size();) {
            gpu_.call(&Module::begin_slice, segment.rows);
            do {
                gpu_.add_piece(key, 0, segment.rows, segment.bitmaps[key].words());
            } while (++key < segment.bitmaps.size() && key % keys_per_slice != 0);
            segment.slices.push_back(gpu_.end_slice());
        }
        return segment;
    }

    Gpu& unite(const Segment& segment) { return gpu_.unite(segment.rows, segment.slices); }

    template <typename Count>
    std::uint64_t on_gpu(Count count) {
        std::uint64_t members = 0;
        for (Segment& segment : segments_) {
            members += count(segment);
            gpu_.call(&Module::reset, device_memory);
        }
        return members;
    }

    template <typename Bitmaps>
    std::uint64_t on_cpu(Codec codec, Bitmaps Segment::*bitmaps) {
        std::uint64_t members = 0;
        for (const Segment& segment : segments_) {
            RowSet set(codec, segment.rows);
            set.expect((segment.*bitmaps).size(), segment.rows);
            set.make_dense();
            for (const auto& bitmap : segment.*bitmaps)
                set.unite(Piece{codec, 0, segment.rows, std::as_bytes(bitmap.words())});
            members += set.count();
        }
        return members;
    }

    Gpu gpu_{device_memory};
    std::vector<Segment> segments_;
    std::uint64_t members_ = 0;
};

void add_range_ors(std::uint64_t rows) {
    using Way = void (HalfColumn::*)(State&);
    const std::pair<std::string, Way> ways[] = {
        {"cpu_plwah32", &HalfColumn::time<&HalfColumn::cpu_plwah32>},
        {"cpu_plwah16", &HalfColumn::time<&HalfColumn::cpu_plwah16>},
        {"gpu_count", &HalfColumn::time<&HalfColumn::gpu_count>},
        {"gpu_union", &HalfColumn::time_unions},
        {"gpu_rows", &HalfColumn::time<&HalfColumn::gpu_rows>},
        {"gpu_load_and_count", &HalfColumn::time<&HalfColumn::gpu_load_and_count>}};
    const auto latest = std::make_shared<Latest<HalfColumn>>();
    for (std::uint64_t keys = 10; keys <= 100'000; keys *= 10) {
        for (const auto& [name, way] : ways) {
            add("range_or/" + name, keys, [=, way = way](State& state) {
                (latest->get(keys, rows, keys).*way)(state);
            })->UseRealTime();
        }
    }
}

} // namespace
} // namespace plwah::test

int main(int argc, char** argv) {
    using namespace plwah::test;
    benchmark::Initialize(&argc, argv);
    unsigned long long rows = 100'000'000;
    if (argc > 2 || (argc == 2 && std::sscanf(argv[1], "--rows=%llu", &rows) != 1) || rows == 0) {
        std::fprintf(stderr, "usage: %s [--rows=N] [--benchmark_filter=PATTERN]...\n", argv[0]);
        return 2;
    }
    try {
        benchmark::AddCustomContext("device", Gpu().name());
        const auto segment =
            static_cast<plwah::Row>(std::min<std::uint64_t>(rows, plwah::max_universe));
        add_pairs(segment);
        // A segment's bitmap stays in the L2 cache; the larger one shows the memory's bandwidth.
        const auto forms = std::make_shared<Latest<Forms>>();
        add_kernels(segment, forms);
        add_kernels(16 * rows, forms);
        add_range_ors(rows);
        benchmark::RunSpecifiedBenchmarks();
        benchmark::ClearRegisteredBenchmarks(); // closes the devices before exit() unloads CUDA
    } catch (const std::exception& error) {
        std::fprintf(stderr, "cannot use the GPU module: %s\n", error.what());
        return 1;
    }
}
