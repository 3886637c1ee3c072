// Wrappers for the planner's and the executor's functions, mostly those that differ between
// PostgreSQL versions. All of them may ereport.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "commands/explain.h"
#include "nodes/extensible.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif
}

namespace plwah::pg {

// The number of values that a clause compares with: more than one for an array.
double estimate_value_count(PlannerInfo* root, Expr* clause);

// A grouping expression as the input of the grouping step computes it. From 18 on, the planner
// marks it as nullable by grouping sets, and this removes that mark.
Node* below_grouping(PlannerInfo* root, Node* expression);

// Expressions of a query that is yet to be planned, over the columns of its FROM. From 18 on, the
// parser puts a column of the grouping step in the place of each grouping expression.
List* over_input_columns(Query* query, List* expressions);

// All the clauses of GROUP BY, in the order that suits ORDER BY.
List* grouping_clauses(const PlannerInfo* root);

// An expression over a parent table, rewritten for a partition or child at any depth.
Node* for_child(PlannerInfo* root, Node* expression, RelOptInfo* child, RelOptInfo* parent);

// The last transaction to have changed the catalog's rows that forbid NULL in a column. Invalid if
// the column may hold NULL, as it may under a constraint that is not validated.
TransactionId not_null_since(Oid table, AttrNumber column);

// The conditions of a CASE's arms. `CASE x WHEN y` compares a placeholder with y, and this puts x
// in its place. NIL if the placeholder is hidden under a cast.
List* case_conditions(const CaseExpr* choice);

// The children of a plan node. Some may be null.
List* plans_below(Plan* plan);

// Whether a function tells how its argument is stored, as pg_column_size() does.
bool shows_stored_form(Oid function);

// Raises an ERROR unless the current user may call the function.
void check_execute_privilege(Oid function);

// Calls a Visit for the tree walkers, whose callbacks had no prototype before 16.
template <typename Visit>
auto walker_for() {
    bool (*const walker)(Node*, void*) = [](Node* child, void* context) {
        return child != nullptr && (*static_cast<Visit*>(context))(child);
    };
#if PG_VERSION_NUM >= 160000
    return walker;
#else
    return reinterpret_cast<bool (*)()>(reinterpret_cast<void (*)()>(walker));
#endif
}

// Calls `visit` with each child of an expression node until it returns true.
template <typename Visit>
bool any_child(Node* node, Visit visit) {
    return expression_tree_walker(node, walker_for<Visit>(), &visit);
}

// The same for a query's expressions, its WITH clauses and the queries in its FROM.
template <typename Visit>
bool any_part(Query* query, Visit visit) {
    return query_tree_walker(query, walker_for<Visit>(), &visit, QTW_IGNORE_JOINALIASES);
}

// Whether a test holds for any node of an expression or a query, or of the queries within it.
template <typename Test>
bool any_node(Node* node, Test&& test) {
    const auto below = [&](Node* child) { return any_node(child, test); };
    return node != nullptr &&
           (test(node) ||
            (IsA(node, Query) ? any_part(castNode(Query, node), below) : any_child(node, below)));
}

// A copy of an expression node, with what `map` makes of each child in its place.
template <typename Map>
Node* map_children(Node* node, Map&& map) {
    Node* (*const mutator)(Node*, void*) = [](Node* child, void* context) -> Node* {
        return child != nullptr ? (*static_cast<std::remove_reference_t<Map>*>(context))(child)
                                : nullptr;
    };
#if PG_VERSION_NUM >= 160000
    return expression_tree_mutator_impl(node, mutator, &map);
#else
    return expression_tree_mutator(
        node, reinterpret_cast<Node* (*)()>(reinterpret_cast<void (*)()>(mutator)), &map);
#endif
}

} // namespace plwah::pg
