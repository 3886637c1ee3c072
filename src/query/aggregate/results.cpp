#include "query/aggregate/results.h"

#include "pg/numeric.h"
#include "pg/numeric_sums.h"

extern "C" {
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"
}

namespace plwah {

namespace {

using Function = AggregateCall::Function;

constexpr NullableDatum null_result{0, true};

NullableDatum finish_floats(Function function, Datum state) {
    LOCAL_FCINFO(call, 1);
    InitFunctionCallInfoData(*call, nullptr, 1, InvalidOid, nullptr, nullptr);
    call->args[0] = {state, false};
    const PGFunction finish = function == Function::avg          ? float8_avg
                              : function == Function::var_pop    ? float8_var_pop
                              : function == Function::var_samp   ? float8_var_samp
                              : function == Function::stddev_pop ? float8_stddev_pop
                                                                 : float8_stddev_samp;
    const Datum result = finish(call);
    return {result, call->isnull};
}

PGFunction numeric_final_function(Function function) {
    switch (function) {
    case Function::state:
        return numeric_sum;
    case Function::avg:
        return numeric_avg;
    case Function::var_pop:
        return numeric_var_pop;
    case Function::var_samp:
        return numeric_var_samp;
    case Function::stddev_pop:
        return numeric_stddev_pop;
    default:
        return numeric_stddev_samp;
    }
}

// From a numeric that counts the smallest units.
Datum money_of(Datum units) {
    const auto compare_with = [&](std::int64_t limit) {
        return DatumGetInt32(DirectFunctionCall2(numeric_cmp, units, pg::numeric_of(limit)));
    };
    if (compare_with(INT64_MIN) < 0 || compare_with(INT64_MAX) > 0)
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("money out of range"));
    return DirectFunctionCall1(numeric_int8, units);
}

Datum average(const StateSpec& spec, const PartialState& state) {
    if (spec.state_type == INTERVALOID)
        return DirectFunctionCall2(interval_div, state.value,
                                   Float8GetDatum(static_cast<double>(state.count)));
    const Datum sum =
        spec.state_type == INT8OID ? pg::numeric_of(DatumGetInt64(state.value)) : state.value;
    return DirectFunctionCall2(numeric_div, sum, pg::numeric_of(state.count));
}

} // namespace

NullableDatum result_of(const AggregateCall& call, const StateSpec& spec,
                        const PartialState& state) {
    if (call.function == Function::count)
        return {Int64GetDatum(state.count), false};
    if (state.count == 0)
        return null_result;
    if (const bool has_squares = spec.kind == StateSpec::Kind::exact_moments;
        has_squares || (spec.combine == F_NUMERIC_ADD && pg::is_wide_sums(state.value)))
        return pg::finish_wide_sums(
            numeric_final_function(call.function),
            pg::widen_sums(state.count, state.value, has_squares ? state.squares : 0));
    if (spec.kind == StateSpec::Kind::exact_sum && spec.type == MONEYOID)
        return {money_of(state.value), false};
    if (call.function == Function::state)
        return {state.value, false};
    if (spec.kind == StateSpec::Kind::float_moments)
        return finish_floats(call.function, state.value);
    Assert(call.function == Function::avg);
    return {average(spec, state), false};
}

} // namespace plwah
