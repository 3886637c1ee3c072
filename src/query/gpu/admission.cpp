#include "query/gpu/admission.h"

namespace plwah::gpu {

namespace {

constexpr double time_per_word = 2.4; // nanoseconds

// These are estimates, which no device has yet confirmed.
constexpr double device_speedup = 30;
constexpr double work_to_open = 200; // times plwah.gpu_min_words: 240 ms by default
constexpr double work_to_load_slice = 10'000;
constexpr double work_to_load_byte = 0.75;

// Of an evaluation's work, what it may spend on loading.
constexpr double loading_share = 1.0 / 16;

// Each evaluation resets the module twice.
constexpr std::uint64_t resets_until_idle = 2'000;

// For the stack of a full segment, and for the largest slice.
constexpr std::uint64_t spare_bytes = 32 << 20;

double work_without_device = 0;
double loading_debt = 0;

// A full cache takes a slice only in place of one that is idle. Otherwise work that does not fit
// would push out its own slices for ever.
bool has_room(Job& job) {
    const std::uint64_t full = memory_limit() - std::min(spare_bytes, memory_limit() / 2);
    PlwahGpuCacheStatus status{};
    job.call(&PlwahGpuModule::evict_idle, resets_until_idle, full);
    job.call(&PlwahGpuModule::cache_status, &status);
    return status.bytes <= full;
}

} // namespace

double work_of(double nanoseconds) {
    return nanoseconds / time_per_word;
}

bool suits_device(double work, double words) {
    return work >= settings.min_words && work * device_speedup >= words;
}

bool repays_opening(double work) {
    work_without_device += work;
    if (work_without_device < work_to_open * settings.min_words)
        return false;
    work_without_device = 0; // should the device have no memory to spare just now
    return true;
}

bool admit(Job& job, CachedSegment& cached, const Program& program, double work) {
    Vector<Slice> missing;
    for (const Step& step : program) {
        pg::check_interrupts();
        if (const auto* const bitmaps = std::get_if<Bitmaps>(&step))
            for (const Slice& slice : cached.slices_of(*bitmaps))
                if (!cached.has(slice))
                    missing.push_back(slice);
    }
    if (missing.empty())
        return true;

    // Nothing is saved up, so that a small query never spends what a large one has earned.
    loading_debt = std::max(loading_debt, 0.0) - work * loading_share;
    for (const Slice& slice : missing) {
        if (loading_debt >= 0 || !has_room(job))
            break;
        if (cached.has(slice)) // it was listed twice
            continue;
        loading_debt += work_to_load_slice; // even if that fails
        loading_debt += work_to_load_byte * static_cast<double>(cached.load(slice));
    }
    return false;
}

} // namespace plwah::gpu
