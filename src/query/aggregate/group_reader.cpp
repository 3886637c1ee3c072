#include "query/aggregate/group_reader.h"

extern "C" {
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/datum.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
}

namespace plwah {

namespace {

// These may ereport.

Datum numeric_of(int128 value) {
    constexpr std::int64_t split = 1'000'000'000'000'000'000;
    const Datum low = NumericGetDatum(int64_to_numeric(static_cast<int64>(value % split)));
    if (value / split == 0)
        return low;
    const Datum high = DirectFunctionCall2(numeric_mul, numeric_of(value / split),
                                           NumericGetDatum(int64_to_numeric(split)));
    return DirectFunctionCall2(numeric_add, high, low);
}

Datum bigint_of(int128 value) {
    if (value != static_cast<int64>(value))
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("bigint out of range"));
    return Int64GetDatum(static_cast<int64>(value));
}

// The transition state of avg(smallint) and avg(integer).
Datum average_state(std::int64_t rows, int128 sum) {
    Datum state[] = {Int64GetDatum(rows), bigint_of(sum)};
    return PointerGetDatum(
        construct_array(state, 2, INT8OID, sizeof(int64), FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}

Datum grouping_mask(const AggregateCall& call, GroupingSet set) {
    int32 mask = 0;
    for (const std::uint8_t column : std::span(call.arguments, call.argument_count))
        mask = mask << 1 | ((set >> column & 1) == 0 ? 1 : 0);
    return Int32GetDatum(mask);
}

} // namespace

GroupReader::GroupReader(PartialSorter& partials, const AggregateQuery& query)
    : partials_(partials), query_(query), row_context_("plwah group"), types_(query.columns.size()),
      totals_(query.measures.size()) {
    pg::call([&] {
        for (std::size_t column = 0; column < types_.size(); ++column)
            get_typlenbyval(query.columns[column].type, &types_[column].length,
                            &types_[column].by_value);
    });
    for (std::size_t set = 0; set < query.sets.size(); ++set)
        if (query.sets[set] == 0)
            partials.add({set, 0}, {});
    partials.commit();
}

bool GroupReader::next(Datum* values, bool* nulls) {
    if (!std::exchange(started_, true))
        has_partial_ = partials_.next();
    if (!has_partial_)
        return false;

    row_context_.reset();
    const pg::InContext current(row_context_.get());
    const auto put = [&](NullableDatum result) {
        *values++ = result.value;
        *nulls++ = result.isnull;
    };
    const GroupingSet set = query_.sets[partials_.partial().set];
    for (std::size_t column = 0; column < query_.grouping_columns; ++column)
        put(copy_of(column));

    std::ranges::fill(totals_, Total{});
    do {
        add_partial();
        has_partial_ = partials_.next();
    } while (has_partial_ && !partials_.starts_group());

    pg::call([&] {
        for (const AggregateCall& call : query_.calls)
            put(result_of(call, set));
    });
    return true;
}

void GroupReader::add_partial() {
    const PartialAggregate partial = partials_.partial();
    const Measure& measure = query_.measures[partial.measure];
    Total& total = totals_[partial.measure];
    total.rows += partial.rows;
    total.sum += partial.sum;
    if (!(measure.extremes() || measure.every_value) || !partials_.starts_value())
        return;

    if (total.values++ == 0)
        total.least = copy_of(measure.column);
    else if (!types_[measure.column].by_value)
        pfree(DatumGetPointer(total.greatest.value));
    total.greatest = copy_of(measure.column);
}

NullableDatum GroupReader::copy_of(std::size_t column) const {
    NullableDatum value = partials_.value(column);
    const TypeStorage type = types_[column];
    if (!value.isnull && !type.by_value)
        value.value = pg::call([&] { return datumCopy(value.value, false, type.length); });
    return value;
}

// May ereport.
NullableDatum GroupReader::result_of(const AggregateCall& call, GroupingSet set) const {
    using Function = AggregateCall::Function;
    const Total& total = totals_[call.measure];
    const bool no_rows = total.rows == 0;
    switch (call.function) {
    case Function::count:
        return {Int64GetDatum(total.rows), false};
    case Function::count_distinct:
        return {Int64GetDatum(total.values), false};
    case Function::min:
        return total.least;
    case Function::max:
        return total.greatest;
    case Function::sum:
        return {bigint_of(total.sum), no_rows};
    case Function::numeric_sum:
        return {numeric_of(total.sum), no_rows};
    case Function::avg:
        if (no_rows)
            return {0, true};
        return {DirectFunctionCall2(numeric_div, numeric_of(total.sum), numeric_of(total.rows)),
                false};
    case Function::avg_state:
        return {average_state(total.rows, total.sum), false};
    case Function::grouping:
        return {grouping_mask(call, set), false};
    }
    pg_unreachable();
}

} // namespace plwah
