#include "planner/query_columns.h"

#include "pg/list.h"
#include "planner/matcher.h"

extern "C" {
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
}

namespace plwah::planner {

std::optional<Attribute> find_stored_column(IndexOptInfo* index, Node* expression) {
    for (int column = 0; column < index->ncolumns; ++column)
        if (match_index_to_operand(expression, column, index))
            return column;
    return std::nullopt;
}

Node* without_placeholders(Node* node) {
    if (IsA(node, PlaceHolderVar))
        return without_placeholders(
            reinterpret_cast<Node*>(castNode(PlaceHolderVar, node)->phexpr));
    return pg::map_children(node, [](Node* child) { return without_placeholders(child); });
}

List* as_written(List* clauses) {
    List* written = NIL;
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(clauses))
        written = lappend(written, without_placeholders(reinterpret_cast<Node*>(clause->clause)));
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
    return joined_ == NIL || bms_is_subset(pull_varnos(root_, expression), table_->relids);
}

void QueryColumns::add(Node* expression) {
    expressions_ = lappend(expressions_, expression);
}

Node* QueryColumns::rewrite(Node* expression) {
    if (contain_volatile_functions(expression) || contain_subplans(expression) ||
        expression_returns_set(expression))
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

Var* QueryColumns::column_for(Node* expression) {
    int number = 0;
    while (number < list_length(expressions_) && !equal(list_nth(expressions_, number), expression))
        ++number;
    if (number == list_length(expressions_))
        add(expression);
    return makeVar(INNER_VAR, static_cast<AttrNumber>(number + 1), exprType(expression),
                   exprTypmod(expression), exprCollation(expression), 0);
}

} // namespace plwah::planner
