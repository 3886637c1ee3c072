#include "planner/aggregate_pruning.h"

#include "pg/list.h"

extern "C" {
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "jit/jit.h"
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

int source_number(const Plan* child) {
    const TargetEntry* const entry = linitial_node(TargetEntry, child->targetlist);
    return DatumGetInt32(castNode(Const, entry->expr)->constvalue);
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

void SourcePruner::begin(const CustomScan& plan, int sources, EState* executor, int flags) {
    if (plan.custom_plans == NIL) {
        remaining_ = bms_add_range(nullptr, 0, sources - 1);
        return;
    }
    // Compiling a function for each child's constant would take far longer than the query.
    const int jit_flags = std::exchange(executor->es_jit_flags, PGJIT_NONE);
    append_ = ExecInitNode(static_cast<Plan*>(linitial(plan.custom_plans)), executor, flags);
    executor->es_jit_flags = jit_flags;
    const AppendState* const append = castNode(AppendState, append_);
    for (int child = 0; child < append->as_nplans; ++child)
        remaining_ = bms_add_member(remaining_, source_number(append->appendplans[child]->plan));
}

Bitmapset* SourcePruner::select() {
    if (append_ == nullptr)
        return bms_copy(remaining_);
    Bitmapset* selected = nullptr;
    for (;;) {
        // What the Append allocates has to last until it is scanned again.
        MemoryContext caller = MemoryContextSwitchTo(append_->state->es_query_cxt);
        TupleTableSlot* const row = ExecProcNode(append_);
        MemoryContextSwitchTo(caller);
        if (TupIsNull(row))
            return selected;
        bool is_null;
        selected = bms_add_member(selected, DatumGetInt32(slot_getattr(row, 1, &is_null)));
    }
}

void SourcePruner::rescan(const Bitmapset* changed_parameters) {
    if (append_ == nullptr)
        return;
    // The planner takes an Append to depend on its children's parameters, and these have none.
    append_->chgParam = bms_add_members(append_->chgParam, changed_parameters);
    ExecReScan(append_);
}

void SourcePruner::end() {
    ExecEndNode(append_);
}

} // namespace plwah::planner
