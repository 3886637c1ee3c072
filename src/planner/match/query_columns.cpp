#include "planner/match/query_columns.h"

#include "pg/list.h"
#include "planner/match/matcher.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "catalog/pg_type.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
}

namespace plwah::planner {

std::optional<Attribute> find_stored_column(IndexOptInfo* index, Node* expression) {
    for (int column = 0; column < index->ncolumns; ++column)
        if (match_index_to_operand(expression, column, index) && !has_elements(index, column))
            return column;
    return std::nullopt;
}

List* as_written(List* clauses) {
    List* written = NIL;
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(clauses))
        written = lappend(written, clause->clause);
    return written;
}

Node* find_supplied(List* supplied, Node* node) {
    if (!IsA(node, Var) && !IsA(node, PlaceHolderVar))
        return nullptr;
    for (Node* const item : pg::items<Node>(supplied)) {
        if (nodeTag(item) != nodeTag(node))
            continue;
        if (IsA(node, Var)
                ? castNode(Var, item)->varno == castNode(Var, node)->varno &&
                      castNode(Var, item)->varattno == castNode(Var, node)->varattno
                : castNode(PlaceHolderVar, item)->phid == castNode(PlaceHolderVar, node)->phid)
            return item;
    }
    return nullptr;
}

bool QueryColumns::is_own(Node* expression) const {
    return (joined_ == NIL && function_ == nullptr) ||
           bms_is_subset(pull_varnos(root_, expression), table_->relids);
}

void QueryColumns::add(Node* expression) {
    expressions_ = lappend(expressions_, expression);
}

void QueryColumns::add_elements(Node* call, const RelOptInfo* function) {
    unnest_ = call;
    function_ = function;
    derived_ = bms_add_member(derived_, column_for(call)->varattno - 1);
}

Node* QueryColumns::rewrite(Node* expression) {
    if (contain_volatile_functions(expression) || contain_subplans(expression) ||
        (expression_returns_set(expression) && returns_other_set(expression)))
        return nullptr;
    Node* const tree = rewrite_node(expression, 0);
    if (is_too_deep_)
        return nullptr;
    fix_opfuncids(tree);
    return tree;
}

Node* QueryColumns::rewrite_node(Node* node, int depth) {
    if (Node* const supplied = find_supplied(joined_, node))
        return reinterpret_cast<Node*>(column_for(supplied));
    if (IsA(node, PlaceHolderVar))
        return rewrite_node(reinterpret_cast<Node*>(castNode(PlaceHolderVar, node)->phexpr), depth);
    if (is_element(node))
        return reinterpret_cast<Node*>(column_for(unnest_));
    if (is_element_test(node)) {
        Var* const outcome = column_for(node);
        derived_ = bms_add_member(derived_, outcome->varattno - 1);
        return reinterpret_cast<Node*>(outcome);
    }
    if (IsA(node, Var) || (!IsA(node, RelabelType) && is_stored(node)))
        return reinterpret_cast<Node*>(column_for(node));
    if (IsA(node, Param))
        parameters_ = list_append_unique(parameters_, node);
    if (IsA(node, Param) || IsA(node, Const))
        return node;
    is_too_deep_ = is_too_deep_ || (depth > max_condition_depth && !IsA(node, List));
    if (is_too_deep_)
        return node;
    return pg::map_children(
        node, [&](Node* child) { return rewrite_node(child, depth + (IsA(node, List) ? 0 : 1)); });
}

bool QueryColumns::is_stored(Node* expression) const {
    for (IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes_))
        if (index->indexprs != NIL &&
            find_stored_column(index, pg::for_child(root_, expression, index->rel, table_)))
            return true;
    return false;
}

// A function of a scalar type has one column, which is also its whole row.
bool QueryColumns::is_element(Node* expression) const {
    if (function_ == nullptr)
        return unnest_ != nullptr && equal(expression, unnest_);
    return IsA(expression, Var) &&
           castNode(Var, expression)->varno == static_cast<int>(function_->relid) &&
           exprType(expression) == exprType(unnest_);
}

bool QueryColumns::is_element_test(Node* expression) const {
    if (!IsA(expression, OpExpr) && !IsA(expression, ScalarArrayOpExpr) &&
        !IsA(expression, NullTest))
        return false;
    List* values = NIL;
    for (IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes_)) {
        if (exprType(expression) != BOOLOID || !has_any_elements(index))
            continue;
        Node* const own = pg::for_child(root_, expression, index->rel, table_);
        if (match_lone_test(root_, index, own, true, &values) != nullptr &&
            match_lone_test(root_, index, own, false, &values) != nullptr)
            return true;
    }
    return false;
}

bool QueryColumns::returns_other_set(Node* expression) const {
    if (is_element(expression))
        return false;
    return (IsA(expression, FuncExpr) && castNode(FuncExpr, expression)->funcretset) ||
           (IsA(expression, OpExpr) && castNode(OpExpr, expression)->opretset) ||
           pg::any_child(expression, [&](Node* child) { return returns_other_set(child); });
}

Var* QueryColumns::column_for(Node* expression) {
    int number = 0;
    while (number < list_length(expressions_) && !equal(list_nth(expressions_, number), expression))
        ++number;
    if (number == list_length(expressions_))
        add(expression);
    return makeVar(INDEX_VAR, static_cast<AttrNumber>(number + 1), exprType(expression),
                   exprTypmod(expression), exprCollation(expression), 0);
}

} // namespace plwah::planner
