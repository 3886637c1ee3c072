// This backend's use of the GPU module, which it loads when it first needs it. There is one device
// context, and so one Job at a time; a Job that ends, even by an ERROR, clears the device's stack
// unless it was asked to keep it. The context's cache lasts until the device is closed.
#pragma once

#include "../../../cuda/interface.h"
#include "query/gpu_counters.h"

#include <optional>

namespace plwah::gpu {

enum Mode { mode_off, mode_auto, mode_on };

struct Settings {
    int mode = mode_off;
    int min_words = 500'000;
    int memory_kb = 256 * 1024;
    char* module = nullptr;
};

extern Settings settings;

inline std::uint64_t memory_limit() {
    return std::uint64_t{1024} * settings.memory_kb;
}

// Why the work goes to the CPU. A Job throws it.
struct CpuFallback {
    Outcome outcome;
    char detail[256] = "";

    static CpuFallback because(Outcome outcome, const char* detail);
};

enum class Patience { none, wait };

// Loads the module and opens its device, and returns the reason if that is not ready. After a lack
// of memory the next statement tries again; after any other failure only a change of
// plwah.gpu_module does.
std::optional<CpuFallback> open_device(Patience patience);

// Whether open_device may have to start on that.
bool is_yet_to_open();

// After open_device has succeeded.
const char* device_name();

// The use of the open device, for a scope.
class Job {
  public:
    // Names a stack that a job left on the device. The next job takes it over or clears it.
    using Ticket = std::uint64_t;
    static bool is_kept(Ticket ticket);

    Job(); // with an empty stack
    explicit Job(Ticket kept);
    ~Job();
    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;

    Ticket keep();

    // Until the device has done all that is queued. Unlike the module's own waits, this one can be
    // cancelled, so it comes before each call that would wait.
    void wait();

    template <typename Function, typename... Arguments>
    void call(Function PlwahGpuModule::*function, Arguments... arguments) {
        const PlwahGpuStatus status = (module_.*function)(context_, arguments...);
        if (status != PLWAH_GPU_OK) [[unlikely]]
            refuse(status);
    }

  private:
    [[noreturn]] void refuse(PlwahGpuStatus status);

    const PlwahGpuModule& module_;
    PlwahGpuContext* context_;
};

// What this backend has done since it started.
struct History {
    Counters counters;
    CpuFallback last_fallback{Outcome::on_device};
    std::uint64_t cache_hits = 0;   // slices that an evaluation on the device found there
    std::uint64_t cache_misses = 0; // slices that were loaded
};

const History& history();

// Adds an outcome to a query's counters and to the history, and tells the user what is due.
void record_success(Counters& counters, std::uint64_t words);
void record_fallback(Counters& counters, const CpuFallback& fallback);
void record_cache_hit();
void record_cache_miss();

} // namespace plwah::gpu
