#include "planner/aggregate/known_aggregates.h"

extern "C" {
#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

#include <string_view>

namespace plwah::planner {

namespace {

using Function = AggregateCall::Function;
using Kind = StateSpec::Kind;

// What an aggregate is computed from. Over floats, PostgreSQL's average has the state of a
// variance, and overflows where that does.
enum class Need { sum, mean, spread };

struct Statistic {
    std::string_view name;
    Function function;
    Need need;
};

constexpr Statistic statistics[] = {
    {"sum", Function::state, Need::sum},
    {"avg", Function::avg, Need::mean},
    {"var_pop", Function::var_pop, Need::spread},
    {"var_samp", Function::var_samp, Need::spread},
    {"variance", Function::var_samp, Need::spread},
    {"stddev_pop", Function::stddev_pop, Need::spread},
    {"stddev_samp", Function::stddev_samp, Need::spread},
    {"stddev", Function::stddev_samp, Need::spread},
};

std::optional<StateSpec> spec_for(Need need, Oid type) {
    const auto spec = [&](Kind kind, Oid state_type, Oid combine) {
        return StateSpec{.kind = kind, .type = type, .state_type = state_type, .combine = combine};
    };
    switch (type) {
    case INT2OID:
    case INT4OID:
        if (need != Need::spread)
            return spec(Kind::exact_sum, INT8OID, F_INT8PL);
        [[fallthrough]];
    case INT8OID:
    case MONEYOID:
    case NUMERICOID:
        return spec(need == Need::spread ? Kind::exact_moments : Kind::exact_sum, NUMERICOID,
                    F_NUMERIC_ADD);
    case FLOAT4OID:
    case FLOAT8OID:
        if (need != Need::sum)
            return spec(Kind::float_moments, FLOAT8ARRAYOID, F_FLOAT8_COMBINE);
        return spec(Kind::sum, type, type == FLOAT4OID ? F_FLOAT4PL : F_FLOAT8PL);
    case INTERVALOID:
        return spec(Kind::sum, type, F_INTERVAL_PL);
    default:
        return std::nullopt;
    }
}

// An aggregate with a sort operator returns the first value in that order, and its transition
// function picks the first of two.
std::optional<StateSpec> extreme_of(const Aggref& aggregate) {
    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate.aggfnoid));
    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for aggregate %u", aggregate.aggfnoid);
    const Oid order = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggsortop;
    const Oid pick = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggtransfn;
    ReleaseSysCache(tuple);
    if (!OidIsValid(order))
        return std::nullopt;

    bool descending = false;
    get_equality_op_for_ordering_op(order, &descending);
    return StateSpec{.kind = descending ? Kind::greatest : Kind::least,
                     .type = aggregate.aggtype,
                     .collation = aggregate.inputcollid,
                     .less = descending ? get_commutator(order) : order,
                     .state_type = aggregate.aggtype,
                     .combine = pick};
}

} // namespace

std::optional<KnownAggregate> find_known_aggregate(const Aggref& aggregate) {
    if (aggregate.aggfnoid >= FirstGenbkiObjectId || aggregate.aggorder != NIL ||
        list_length(aggregate.args) != (aggregate.aggfnoid == F_COUNT_ ? 0 : 1))
        return std::nullopt;
    if (aggregate.aggdistinct == NIL &&
        (aggregate.aggfnoid == F_COUNT_ || aggregate.aggfnoid == F_COUNT_ANY))
        return KnownAggregate{Function::count, {}};
    if (const std::optional<StateSpec> extreme = extreme_of(aggregate))
        return KnownAggregate{Function::state, *extreme};

    const auto* const argument =
        reinterpret_cast<Node*>(linitial_node(TargetEntry, aggregate.args)->expr);
    if (aggregate.aggdistinct != NIL) {
        const Oid less = linitial_node(SortGroupClause, aggregate.aggdistinct)->sortop;
        if (aggregate.aggfnoid != F_COUNT_ANY || !OidIsValid(less))
            return std::nullopt;
        return KnownAggregate{Function::count,
                              {.kind = Kind::distinct,
                               .type = exprType(argument),
                               .collation = exprCollation(argument),
                               .less = less,
                               .state_type = BYTEAOID}};
    }

    const Statistic* const statistic =
        std::ranges::find(statistics, get_func_name(aggregate.aggfnoid), &Statistic::name);
    if (statistic == std::end(statistics))
        return std::nullopt;
    const std::optional<StateSpec> spec = spec_for(statistic->need, exprType(argument));
    return spec ? std::optional(KnownAggregate{statistic->function, *spec}) : std::nullopt;
}

} // namespace plwah::planner
