// Where bitmaps were combined, for EXPLAIN and plwah_gpu_info(). The names are public.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace plwah::gpu {

// What came of offering one segment's condition to the GPU. All but the first mean the CPU.
enum class Outcome : std::uint8_t {
    on_device,
    few_words,
    other_codec,
    parallel_worker,
    not_cached,
    no_module, // from here on, something is amiss
    no_device,
    no_memory,
    damaged,
    failed,
};

inline constexpr std::array outcome_names = {
    "GPU",
    "CPU (below plwah.gpu_min_words)",
    "CPU (codec is not plwah32)",
    "CPU (parallel worker)",
    "CPU (not yet on the device)",
    "CPU (no module)",
    "CPU (no device)",
    "CPU (out of device memory)",
    "CPU (damaged bitmap)",
    "CPU (device failure)",
};
static_assert(outcome_names.size() == static_cast<std::size_t>(Outcome::failed) + 1);

struct Counters {
    std::array<std::uint64_t, outcome_names.size()> outcomes{};
    std::uint64_t words = 0; // that the device combined

    void add(const Counters& other) {
        for (std::size_t outcome = 0; outcome < outcomes.size(); ++outcome)
            outcomes[outcome] += other.outcomes[outcome];
        words += other.words;
    }
};

} // namespace plwah::gpu
