#include "planner/source/pruning.h"

#include "pg/list.h"

extern "C" {
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/tlist.h"
}

#include <utility>

namespace plwah::planner {

namespace {

PathTarget* number_target(int number) {
    PathTarget* const target = create_empty_pathtarget();
    Const* const value =
        makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(number), false, true);
    add_column_to_pathtarget(target, &value->xpr, 0);
    return target;
}

} // namespace

Path* make_pruning_path(PlannerInfo* root, RelOptInfo* parent, List* tables, List* values) {
    bool all_known = true;
    for (const Node* const value : pg::items<Node>(values))
        all_known = all_known && IsA(value, Const);
    // The planner would drop an Append of one child.
    if (all_known || !enable_partition_pruning || parent->part_scheme == nullptr ||
        list_length(tables) < 2)
        return nullptr;

    List* children = NIL;
    for (RelOptInfo* const table : pg::items<RelOptInfo>(tables))
        children = lappend(children, create_group_result_path(
                                         root, table, number_target(list_length(children)), NIL));
    Path* const append =
        &create_append_path(root, parent, children, NIL, NIL, nullptr, 0, false, -1)->path;
    append->pathtarget = number_target(0);
    return append;
}

} // namespace plwah::planner
