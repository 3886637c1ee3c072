#include "planner/aggregate/shape.h"

#include "pg/list.h"
#include "planner/aggregate/known_aggregates.h"
#include "planner/aggregate/not_null.h"
#include "planner/match/evaluation.h"
#include "query/functions/row_function.h"

extern "C" {
#include "catalog/pg_constraint.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/typcache.h"
}

namespace plwah::planner {

namespace {

using Function = AggregateCall::Function;

// Each takes up to three columns of a sort.
constexpr int max_specs = 256;

// Adds the node unless the list has one like it.
int position_in(List** list, Node* node) {
    for (int position = 0; position < list_length(*list); ++position)
        if (equal(list_nth(*list, position), node))
            return position;
    *list = lappend(*list, node);
    return list_length(*list) - 1;
}

} // namespace

AggregateShape::AggregateShape(PlannerInfo* root, RelOptInfo* queried, List* tables, List* indexes,
                               List* joined)
    : root_(root), queried_(queried), tables_(tables), columns_(root, queried, indexes, joined) {
    specs_.add({});
}

Rejection AggregateShape::unnest(const Unnest& unnest) {
    columns_.add_elements(unnest.call, unnest.function);
    for (RestrictInfo* const clause :
         pg::items<RestrictInfo>(in_evaluation_order(root_, unnest.clauses))) {
        if (clause->pseudoconstant)
            continue;
        Node* const tree = columns_.rewrite(reinterpret_cast<Node*>(clause->clause));
        if (tree == nullptr)
            return {"a clause is volatile, has a subquery or is nested too deeply", clause->clause,
                    simplify_hint};
        element_clauses_ = lappend(element_clauses_, clause);
        element_conditions_ = lappend(element_conditions_, tree);
    }
    return nullptr;
}

Rejection AggregateShape::group_by(List* clauses, List* grouping_sets) {
    has_sets_ = grouping_sets != NIL;
    for (SortGroupClause* const clause : pg::items<SortGroupClause>(clauses)) {
        Node* const expression = get_sortgroupclause_expr(clause, root_->processed_tlist);
        grouped_ = lappend(grouped_, expression);
        if (const Rejection rejection = add_key(expression, clause->sortop, clause->nulls_first))
            return rejection;
        if (list_length(keys_) > list_length(references_))
            references_ = lappend_int(references_, static_cast<int>(clause->tleSortGroupRef));
    }
    if (clauses != NIL && keys_ == NIL)
        return "the query groups by constants alone";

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

Rejection AggregateShape::add_key(Node* expression, Oid less, bool nulls_first) {
    if (list_length(keys_) == static_cast<int>(max_grouping_columns))
        return "there are too many grouping columns";
    if (!OidIsValid(less))
        return {"a grouping column has no order", expression, "Group by a cast of it, as to text."};
    if (has_sets_ && has_output_like(expression))
        return {"a grouping column is named twice", expression};
    Node* const key = columns_.rewrite(pg::below_grouping(root_, expression));
    if (key == nullptr)
        return {"a grouping expression is volatile, has a subquery or is nested too deeply",
                expression, simplify_hint};
    // The planner takes a constant for itself, even where a grouping set makes it NULL. Otherwise a
    // key without columns divides no group, and is left to the projection. As one of the node's
    // outputs, the finished plan would look for it there even in the values of conditions.
    if (add_columns_read(NIL, key) == NIL)
        return has_sets_ ? Rejection("a grouping set has a constant", expression) : nullptr;
    outputs_ = list_insert_nth(outputs_, list_length(keys_), expression);
    keys_ = lappend(keys_, key);
    grouping_columns_.add({exprType(expression), less, exprCollation(expression), nulls_first});
    return nullptr;
}

// PostgreSQL gives a column that is not grouped by the value that it has in some row of the group.
// There are three ways in which the grouping step comes to be asked for one:
//
// - An expression that is computed later, over a window or after a sort, is taken apart into its
//   columns. Where those lie under a grouping expression, the finished plan reads that instead.
// - The query groups by the primary key of the column's table. Grouping by the column as well then
//   changes no group, unless inheritance brings in rows with the same key.
// - Before 18, the planner simplifies an output without regard to the grouping expression in it.
//   Any row's value would do, but the node keeps no row.
Rejection AggregateShape::add_ungrouped_column(Node* column) {
    if (list_member(unread_outputs_, column))
        return nullptr;
    if (!is_read_after_grouping(column) && !has_output_like(column)) {
        unread_outputs_ = lappend(unread_outputs_, column);
        return nullptr;
    }
    if (has_sets_ || !depends_on_keys(column))
        return {"a column is neither grouped by nor aggregated", column,
                "Take its min() or max() instead."};
    sets_.items().front() |= GroupingSet{1} << list_length(keys_) % max_grouping_columns;
    return add_key(column, lookup_type_cache(exprType(column), TYPECACHE_LT_OPR)->lt_opr, false);
}

// Grouping sets go by reference, but the finished plan finds the node's outputs by their
// expressions. It takes a column that a set can make NULL for the same as one that none can.
bool AggregateShape::has_output_like(Node* expression) const {
    Node* const all = reinterpret_cast<Node*>(list_concat_copy(outputs_, unread_outputs_));
    return list_member(reinterpret_cast<List*>(pg::below_grouping(root_, all)),
                       pg::below_grouping(root_, expression));
}

bool AggregateShape::is_read_after_grouping(Node* column) const {
    const auto reads = [&](Node* node, const auto& self) -> bool {
        if (IsA(node, Aggref) || IsA(node, GroupingFunc) ||
            (list_member(grouped_, node) && list_member(target_, node)))
            return false;
        return equal(node, column) ||
               pg::any_child(node, [&](Node* child) { return self(child, self); });
    };
    return reads(
        reinterpret_cast<Node*>(list_make2(root_->processed_tlist, root_->parse->havingQual)),
        reads);
}

bool AggregateShape::depends_on_keys(Node* column) const {
    if (!IsA(column, Var))
        return false;
    const auto number = static_cast<::Index>(castNode(Var, column)->varno);
    const RangeTblEntry* const table = planner_rt_fetch(number, root_);
    List* constraints = NIL;
    return table->rtekind == RTE_RELATION &&
           (!table->inh || table->relkind == RELKIND_PARTITIONED_TABLE) &&
           check_functional_grouping(table->relid, number, 0, grouped_, &constraints);
}

Rejection AggregateShape::compute(List* target, List* having) {
    target_ = target;
    return compute(reinterpret_cast<Node*>(list_concat_copy(target, having)));
}

Rejection AggregateShape::compute(Node* expression) {
    if (expression == nullptr || list_member(outputs_, expression))
        return nullptr;
    if (IsA(expression, Aggref))
        return add_aggregate(castNode(Aggref, expression));
    if (IsA(expression, GroupingFunc))
        return add_grouping_call(castNode(GroupingFunc, expression));
    if (IsA(expression, Var) || IsA(expression, PlaceHolderVar))
        return add_ungrouped_column(expression);

    Rejection rejection;
    pg::any_child(expression,
                  [&](Node* child) { return static_cast<bool>(rejection = compute(child)); });
    return rejection;
}

Rejection AggregateShape::add_aggregate(Aggref* aggregate) {
    const std::optional<KnownAggregate> known = find_known_aggregate(*aggregate);
    if (!known)
        return {"an aggregate is not one that the index computes", aggregate,
                "Move it to a query of its own. PlwahScan can still supply its rows."};
    StateSpec spec = known->spec;
    if ((aggregate->args != NIL &&
         !set_argument(
             spec, reinterpret_cast<Node*>(linitial_node(TargetEntry, aggregate->args)->expr))) ||
        (aggregate->aggfilter != nullptr &&
         !set_filter(spec, reinterpret_cast<Node*>(aggregate->aggfilter))))
        return {"an argument or a FILTER is volatile, has a subquery or is nested too deeply",
                aggregate, simplify_hint};

    const std::span<const StateSpec> specs = specs_.items();
    const auto number = static_cast<int>(std::ranges::find(specs, spec) - specs.begin());
    if (number == max_specs)
        return {"there are too many aggregates", nullptr, "Divide them among several queries."};
    if (number == specs_.size())
        specs_.add(spec);
    calls_.add({.function = known->function, .spec = number});
    outputs_ = lappend(outputs_, aggregate);
    return nullptr;
}

bool AggregateShape::set_argument(StateSpec& spec, Node* argument) {
    if (spec.kind == StateSpec::Kind::count && columns_.is_own(argument) &&
        is_never_null(root_, queried_, tables_, argument))
        return true;
    Node* const tree = columns_.rewrite(argument);
    if (tree == nullptr)
        return false;
    spec.argument = position_in(&arguments_, tree);
    if (const int column = column_of(tree); column != no_column && columns_.is_plain(column))
        spec.column = column;
    return true;
}

bool AggregateShape::set_filter(StateSpec& spec, Node* filter) {
    Node* const tree = columns_.rewrite(filter);
    if (tree == nullptr)
        return false;
    spec.filter = position_in(&filters_, tree);
    if (spec.filter == list_length(written_filters_))
        written_filters_ = lappend(written_filters_, filter);
    return true;
}

Rejection AggregateShape::add_grouping_call(GroupingFunc* call) {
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

AggregateQuery AggregateShape::query() const {
    return {grouping_columns_.items(),
            sets_.items(),
            specs_.items(),
            calls_.items(),
            keys_,
            arguments_,
            filters_};
}

} // namespace plwah::planner
