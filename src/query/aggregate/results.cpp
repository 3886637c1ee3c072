#include "query/aggregate/results.h"

#include "pg/numeric.h"

extern "C" {
#include "catalog/pg_type.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"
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

// PostgreSQL gives a standard deviation the scale of its variance. Its square root chooses a scale
// of its own, so this takes so many more digits that rounding twice is as good as rounding once:
// the root of a number with s decimals is either exactly half way or further from that than 10^-2s
// / 8 over the root.
Datum root_at_same_scale(Datum variance) {
    const Datum scale = DirectFunctionCall1(numeric_scale, variance);
    const int digits =
        2 * DatumGetInt32(scale) + static_cast<int>(VARSIZE(DatumGetPointer(variance)));
    const Datum padded = DirectFunctionCall2(numeric_round, variance, Int32GetDatum(digits + 8));
    return DirectFunctionCall2(numeric_round, DirectFunctionCall1(numeric_sqrt, padded), scale);
}

NullableDatum finish_exact_moments(Function function, const PartialState& state) {
    const bool of_sample = function == Function::var_samp || function == Function::stddev_samp;
    if (of_sample && state.count == 1)
        return null_result;
    const Datum spread = DirectFunctionCall2(
        numeric_sub, DirectFunctionCall2(numeric_mul, pg::numeric_of(state.count), state.squares),
        DirectFunctionCall2(numeric_mul, state.value, state.value));
    const Datum zero = pg::numeric_of(0);
    if (numeric_is_nan(DatumGetNumeric(spread)))
        return {spread, false};
    if (DatumGetBool(DirectFunctionCall2(numeric_le, spread, zero)))
        return {zero, false};
    const Datum variance = DirectFunctionCall2(
        numeric_div, spread,
        pg::numeric_of(int128{state.count} * (state.count - (of_sample ? 1 : 0))));
    const bool is_variance = function == Function::var_pop || function == Function::var_samp;
    return {is_variance ? variance : root_at_same_scale(variance), false};
}

Datum average(const Measure& measure, const PartialState& state) {
    if (measure.state_type == INTERVALOID)
        return DirectFunctionCall2(interval_div, state.value,
                                   Float8GetDatum(static_cast<double>(state.count)));
    const Datum sum =
        measure.state_type == INT8OID ? pg::numeric_of(DatumGetInt64(state.value)) : state.value;
    return DirectFunctionCall2(numeric_div, sum, pg::numeric_of(state.count));
}

} // namespace

NullableDatum result_of(const AggregateCall& call, const Measure& measure,
                        const PartialState& state) {
    if (call.function == Function::count)
        return {Int64GetDatum(state.count), false};
    if (state.count == 0)
        return null_result;
    if (call.function == Function::state)
        return {state.value, false};
    if (measure.kind == Measure::Kind::float_moments)
        return finish_floats(call.function, state.value);
    if (call.function == Function::avg)
        return {average(measure, state), false};
    return finish_exact_moments(call.function, state);
}

} // namespace plwah
