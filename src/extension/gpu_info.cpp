// plwah_gpu_info.
#include "pg/error.h"
#include "pg/function.h"
#include "query/gpu/module.h"

#include <numeric>

extern "C" {
#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"
}

namespace plwah {

namespace {

NullableDatum text_or_null(const char* value) {
    if (value == nullptr || *value == '\0')
        return {0, true};
    return {CStringGetTextDatum(value), false};
}

NullableDatum bigint_of(std::uint64_t count) {
    return {Int64GetDatum(static_cast<int64>(count)), false};
}

const char* name_of(const gpu::CpuFallback& fallback) {
    return gpu::outcome_names[static_cast<std::size_t>(fallback.outcome)];
}

// The job also brings the cache within plwah.gpu_memory, if that has been lowered.
std::optional<gpu::CpuFallback> ask_device(PlwahGpuCacheStatus& cache) {
    if (const std::optional<gpu::CpuFallback> fallback = gpu::open_device(gpu::Patience::wait))
        return fallback;
    try {
        gpu::Job().call(&PlwahGpuModule::cache_status, &cache);
        return std::nullopt;
    } catch (const gpu::CpuFallback& fallback) {
        return fallback;
    }
}

} // namespace

PLWAH_FUNCTION(plwah_gpu_info) {
    TupleDesc description;
    if (get_call_result_type(fcinfo, nullptr, &description) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "return type must be a row type");

    PlwahGpuCacheStatus cache{};
    const std::optional<gpu::CpuFallback> unavailable =
        pg::entry([&] { return ask_device(cache); });
    const auto& [counters, last_fallback, cache_hits, cache_misses] = gpu::history();
    const std::uint64_t on_cpu =
        std::accumulate(counters.outcomes.begin() + 1, counters.outcomes.end(), std::uint64_t{0});
    const NullableDatum columns[] = {{BoolGetDatum(!unavailable), false},
                                     text_or_null(unavailable ? nullptr : gpu::device_name()),
                                     text_or_null(unavailable ? unavailable->detail : nullptr),
                                     bigint_of(counters.outcomes.front()),
                                     bigint_of(counters.words),
                                     bigint_of(on_cpu),
                                     text_or_null(on_cpu > 0 ? name_of(last_fallback) : nullptr),
                                     text_or_null(last_fallback.detail),
                                     bigint_of(cache.slices),
                                     bigint_of(cache.bytes),
                                     bigint_of(cache_hits),
                                     bigint_of(cache_misses),
                                     bigint_of(cache.evictions)};

    // The catalog of an earlier version describes only the first of them.
    Datum values[std::size(columns)];
    bool nulls[std::size(columns)];
    for (std::size_t column = 0; column < std::size(columns); ++column) {
        values[column] = columns[column].value;
        nulls[column] = columns[column].isnull;
    }
    PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(description), values, nulls)));
}

} // namespace plwah
