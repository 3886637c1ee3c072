#include "planner/aggregate/not_null.h"

#include "pg/list.h"

extern "C" {
#include "access/table.h"
#include "parser/parsetree.h"
#include "storage/procarray.h"
#include "utils/snapmgr.h"
}

namespace plwah::planner {

namespace {

// SET NOT NULL checks only the latest rows, so a snapshot from before it can still see NULLs. The
// constraint counts once no such snapshot is left, and until then the plan is not kept for long.
bool is_not_null_in_every_snapshot(PlannerInfo* root, Oid table, AttrNumber column) {
    const TransactionId since = pg::not_null_since(table, column);
    if (!TransactionIdIsNormal(since))
        return TransactionIdIsValid(since);
    Relation relation = table_open(table, NoLock);
    // The first test takes no lock, but may not know that a snapshot has ended.
    const bool is_old = GlobalVisCheckRemovableXid(relation, since) ||
                        TransactionIdPrecedes(since, GetOldestNonRemovableTransactionId(relation));
    table_close(relation, NoLock);
    root->glob->transientPlan = root->glob->transientPlan || !is_old;
    return is_old;
}

Node* without_placeholders(Node* node) {
    if (IsA(node, PlaceHolderVar))
        return without_placeholders(
            reinterpret_cast<Node*>(castNode(PlaceHolderVar, node)->phexpr));
    return pg::map_children(node, [](Node* child) { return without_placeholders(child); });
}

} // namespace

bool is_never_null(PlannerInfo* root, RelOptInfo* queried, List* tables, Node* expression) {
    expression = without_placeholders(expression);
    if (IsA(expression, Const))
        return !castNode(Const, expression)->constisnull;
    // A row of NULLs is not NULL itself.
    if (IsA(expression, RowExpr))
        return !pg::any_child(reinterpret_cast<Node*>(castNode(RowExpr, expression)->args),
                              [](Node* field) { return !IsA(field, Var); });
    if (!IsA(expression, Var))
        return false;
    if (castNode(Var, expression)->varattno <= 0)
        return true;
    for (RelOptInfo* const table : pg::items<RelOptInfo>(tables)) {
        const Node* const column = pg::for_child(root, expression, table, queried);
        if (!IsA(column, Var) ||
            !is_not_null_in_every_snapshot(root, planner_rt_fetch(table->relid, root)->relid,
                                           reinterpret_cast<const Var*>(column)->varattno))
            return false;
    }
    return true;
}

} // namespace plwah::planner
