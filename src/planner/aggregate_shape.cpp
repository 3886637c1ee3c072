#include "planner/aggregate_shape.h"

#include "pg/list.h"

extern "C" {
#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"
}

namespace plwah::planner {

namespace {

using Function = AggregateCall::Function;

// Each is a column of a sort.
constexpr int max_query_columns = 256;

int position_in(List* list, const void* node) {
    for (int position = 0; position < list_length(list); ++position)
        if (equal(list_nth(list, position), node))
            return position;
    return -1;
}

std::optional<Function> counting_function(const Aggref& aggregate) {
    const bool distinct = aggregate.aggdistinct != NIL;
    const bool partial = DO_AGGSPLIT_SKIPFINAL(aggregate.aggsplit);
    if (aggregate.aggfnoid == F_COUNT_ || aggregate.aggfnoid == F_COUNT_ANY)
        return distinct ? Function::count_distinct : Function::count;
    if (distinct)
        return std::nullopt;
    switch (aggregate.aggfnoid) {
    case F_SUM_INT2:
    case F_SUM_INT4:
        return Function::sum;
    case F_AVG_INT2:
    case F_AVG_INT4:
        return partial ? Function::avg_state : Function::avg;
    // The transition state of these two is private to PostgreSQL.
    case F_SUM_INT8:
        return partial ? std::nullopt : std::optional(Function::numeric_sum);
    case F_AVG_INT8:
        return partial ? std::nullopt : std::optional(Function::avg);
    default:
        return std::nullopt;
    }
}

// For a built-in aggregate that returns the first value in some order: that order's operator.
Oid extreme_operator(const Aggref& aggregate) {
    if (aggregate.aggfnoid >= FirstNormalObjectId)
        return InvalidOid;
    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate.aggfnoid));
    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for aggregate %u", aggregate.aggfnoid);
    const Oid op = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggsortop;
    ReleaseSysCache(tuple);
    return op;
}

bool sorts_descending(Oid op) {
    bool descending = false;
    get_equality_op_for_ordering_op(op, &descending);
    return descending;
}

} // namespace

AggregateShape::AggregateShape(PlannerInfo* root) : root_(root) {
    measures_.add({});
}

const char* AggregateShape::group_by(List* clauses, List* grouping_sets) {
    if (list_length(clauses) > static_cast<int>(max_grouping_columns))
        return "there are too many grouping columns";
    for (SortGroupClause* const clause : pg::items<SortGroupClause>(clauses)) {
        Node* const expression = get_sortgroupclause_expr(clause, root_->processed_tlist);
        if (!OidIsValid(clause->sortop))
            return "a grouping column has no order";
        // The node's rows are told apart by their expressions, and grouping sets by reference.
        if (grouping_sets != NIL && list_member(outputs_, expression))
            return "a grouping column is named twice";
        add_column(pg::below_grouping(root_, expression), clause->sortop,
                   exprCollation(expression));
        references_ = lappend_int(references_, static_cast<int>(clause->tleSortGroupRef));
        outputs_ = lappend(outputs_, expression);
    }

    for (List* const references :
         pg::items<List>(grouping_sets != NIL ? grouping_sets : list_make1(references_))) {
        GroupingSet set = 0;
        for (int column = 0; column < list_length(references_); ++column)
            if (list_member_int(references, list_nth_int(references_, column)))
                set |= GroupingSet{1} << column;
        sets_.add(set);
    }
    return nullptr;
}

const char* AggregateShape::compute(Node* expression) {
    if (expression == nullptr || list_member(outputs_, expression))
        return nullptr;
    if (IsA(expression, Aggref))
        return add_aggregate(castNode(Aggref, expression));
    if (IsA(expression, GroupingFunc))
        return add_grouping_call(castNode(GroupingFunc, expression));
    if (IsA(expression, Var) || IsA(expression, PlaceHolderVar))
        return "a column is neither grouped by nor aggregated";

    const char* rejection = nullptr;
    pg::any_child(expression, [&](Node* child) { return (rejection = compute(child)) != nullptr; });
    return rejection;
}

const char* AggregateShape::add_aggregate(Aggref* aggregate) {
    const char* const unknown = "an aggregate is not one that the index computes";
    if (aggregate->aggorder != NIL || list_length(aggregate->args) > 1)
        return unknown;
    if (columns_.size() >= max_query_columns)
        return "there are too many aggregates";
    Node* argument =
        aggregate->args != NIL
            ? reinterpret_cast<Node*>(linitial_node(TargetEntry, aggregate->args)->expr)
            : nullptr;

    Oid less = InvalidOid;
    std::optional<Function> function = counting_function(*aggregate);
    if (!function) {
        less = extreme_operator(*aggregate);
        if (!OidIsValid(less))
            return unknown;
        function = sorts_descending(less) ? Function::max : Function::min;
        less = function == Function::max ? get_commutator(less) : less;
    } else if (function == Function::count_distinct) {
        less = linitial_node(SortGroupClause, aggregate->aggdistinct)->sortop;
    } else if (function == Function::count && argument != nullptr && IsA(argument, Const) &&
               !castNode(Const, argument)->constisnull) {
        argument = nullptr; // count(1)
    } else if (argument != nullptr) {
        less = lookup_type_cache(exprType(argument), TYPECACHE_LT_OPR)->lt_opr;
    }
    if (argument != nullptr && !OidIsValid(less))
        return "an aggregate's argument has no order";

    const int column = argument != nullptr ? argument_column(argument, less, aggregate->inputcollid)
                                           : Measure::none;
    const int number = measure_for(aggregate->aggfilter, column);
    Measure& measure = measures_.items()[number];
    if (function == Function::count_distinct)
        measure.every_value = true;
    else if (function == Function::min)
        measure.least = true;
    else if (function == Function::max)
        measure.greatest = true;
    else if (function != Function::count)
        measure.sums = true;
    calls_.add({.function = *function, .measure = number});
    outputs_ = lappend(outputs_, aggregate);
    return nullptr;
}

const char* AggregateShape::add_grouping_call(GroupingFunc* call) {
    AggregateCall grouping{.function = Function::grouping};
    for (const int reference : pg::integers(call->refs)) {
        int column = 0;
        while (column < list_length(references_) && list_nth_int(references_, column) != reference)
            ++column;
        if (column == list_length(references_))
            return "GROUPING names a column that is not grouped by";
        grouping.arguments[grouping.argument_count++] = column;
    }
    calls_.add(grouping);
    outputs_ = lappend(outputs_, call);
    return nullptr;
}

int AggregateShape::add_column(Node* expression, Oid less, Oid collation) {
    column_expressions_ = lappend(column_expressions_, expression);
    return columns_.add({exprType(expression), less, collation});
}

int AggregateShape::argument_column(Node* expression, Oid less, Oid collation) {
    for (int column = list_length(references_); column < columns_.size(); ++column) {
        const QueryColumn& known = columns_.items()[column];
        if (known.less == less && known.collation == collation &&
            equal(list_nth(column_expressions_, column), expression))
            return column;
    }
    return add_column(expression, less, collation);
}

int AggregateShape::measure_for(Expr* filter, int column) {
    int filter_number = Measure::none;
    if (filter != nullptr) {
        filters_ = list_append_unique(filters_, filter);
        filter_number = position_in(filters_, filter);
    }
    for (int number = 0; number < measures_.size(); ++number)
        if (measures_.items()[number].filter == filter_number &&
            measures_.items()[number].column == column)
            return number;
    return measures_.add({.filter = filter_number, .column = column});
}

AggregateQuery AggregateShape::query() const {
    return {columns_.items(), static_cast<std::size_t>(list_length(references_)), sets_.items(),
            measures_.items(), calls_.items()};
}

List* AggregateShape::pack() const {
    return list_make5(columns_.to_node(), makeInteger(list_length(references_)), sets_.to_node(),
                      measures_.to_node(), calls_.to_node());
}

AggregateQuery unpack_query(List* packed) {
    return {pg::unpack<QueryColumn>(list_nth(packed, 0)),
            static_cast<std::size_t>(intVal(list_nth(packed, 1))),
            pg::unpack<GroupingSet>(list_nth(packed, 2)), pg::unpack<Measure>(list_nth(packed, 3)),
            pg::unpack<AggregateCall>(list_nth(packed, 4))};
}

} // namespace plwah::planner
