#include "executor/pruner.h"

extern "C" {
#include "executor/executor.h"
#include "jit/jit.h"
}

namespace plwah::executor {

namespace {

int table_number(const Plan* child) {
    const TargetEntry* const entry = linitial_node(TargetEntry, child->targetlist);
    return DatumGetInt32(castNode(Const, entry->expr)->constvalue);
}

} // namespace

void TablePruner::begin(Plan* append, int tables, EState* executor, int flags) {
    if (append == nullptr) {
        remaining_ = bms_add_range(nullptr, 0, tables - 1);
        return;
    }
    // Compiling a function for each child's constant would take far longer than the query.
    const int jit_flags = std::exchange(executor->es_jit_flags, PGJIT_NONE);
    append_ = ExecInitNode(append, executor, flags);
    executor->es_jit_flags = jit_flags;
    const AppendState* const state = castNode(AppendState, append_);
    for (int child = 0; child < state->as_nplans; ++child)
        remaining_ = bms_add_member(remaining_, table_number(state->appendplans[child]->plan));
}

Bitmapset* TablePruner::select() {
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

void TablePruner::rescan(const Bitmapset* changed_parameters) {
    if (append_ == nullptr)
        return;
    // The planner takes an Append to depend on its children's parameters, and these have none.
    append_->chgParam = bms_add_members(append_->chgParam, changed_parameters);
    ExecReScan(append_);
}

void TablePruner::end() {
    ExecEndNode(append_);
}

} // namespace plwah::executor
