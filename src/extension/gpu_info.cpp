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

} // namespace

PLWAH_FUNCTION(plwah_gpu_info) {
    TupleDesc description;
    if (get_call_result_type(fcinfo, nullptr, &description) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "return type must be a row type");

    const gpu::CpuFallback* const unavailable = pg::entry(gpu::open_device);
    const auto& [counters, last_fallback] = gpu::history();
    const std::uint64_t on_cpu =
        std::accumulate(counters.outcomes.begin() + 1, counters.outcomes.end(), std::uint64_t{0});
    const NullableDatum columns[] = {
        {BoolGetDatum(unavailable == nullptr), false},
        text_or_null(unavailable == nullptr ? gpu::device_name() : nullptr),
        text_or_null(unavailable != nullptr ? unavailable->detail : nullptr),
        bigint_of(counters.outcomes.front()),
        bigint_of(counters.words),
        bigint_of(on_cpu),
        text_or_null(on_cpu > 0 ? name_of(last_fallback) : nullptr),
        text_or_null(last_fallback.detail)};

    Datum values[std::size(columns)];
    bool nulls[std::size(columns)];
    for (std::size_t column = 0; column < std::size(columns); ++column) {
        values[column] = columns[column].value;
        nulls[column] = columns[column].isnull;
    }
    PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(description), values, nulls)));
}

} // namespace plwah
