#include "executor/build_sides.h"

extern "C" {
#include "executor/executor.h"
#include "utils/memutils.h"
}

namespace plwah::executor {

void BuildSides::begin(CustomScanState& node, std::span<const Join> joins, int flags) {
    sides_ = {static_cast<BuildSide**>(palloc0(joins.size() * sizeof(void*))), joins.size()};
    children_ = static_cast<Child*>(palloc(joins.size() * sizeof(Child)));
    List* const plans = castNode(CustomScan, node.ss.ps.plan)->custom_plans;
    for (int at = 0; at < std::ssize(joins); ++at) {
        children_[at] = {
            &joins[at],
            ExecInitNode(static_cast<Plan*>(list_nth(plans, at)), node.ss.ps.state,
                         flags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK)),
            AllocSetContextCreateInternal(CurrentMemoryContext, "plwah side plan",
                                          ALLOCSET_SMALL_SIZES)};
        node.custom_ps = lappend(node.custom_ps, children_[at].plan);
    }
}

bool BuildSides::load() {
    for (std::size_t join = 0; join < sides_.size(); ++join) {
        if (sides_[join] == nullptr)
            sides_[join] = load(children_[join]);
        BuildSide& side = *sides_[join];
        side.rewind();
        if (side.keys().rows() == 0 && !side.join().keeps_unmatched())
            return false;
    }
    return true;
}

BuildSide* BuildSides::load(const Child& child) {
    const pg::InContext lasting(child.context);
    pg::Owned<BuildSide> side =
        pg::make<BuildSide>(*child.join, ExecGetResultType(child.plan), get_hash_memory_limit());
    pg::Context detoasted("plwah side row");
    pg::call([&] {
        for (;;) {
            MemoryContextSwitchTo(child.plan->state->es_query_cxt);
            TupleTableSlot* const row = ExecProcNode(child.plan);
            if (TupIsNull(row))
                return;
            slot_getallattrs(row);
            MemoryContextSwitchTo(detoasted.get());
            side->add(row->tts_values, row->tts_isnull);
            detoasted.reset();
        }
    });
    const pg::InContext current(detoasted.get());
    side->finish();
    return side.release();
}

// May ereport.
void BuildSides::drop(std::size_t join) {
    pg::entry([&] { pg::Owned<BuildSide>(std::exchange(sides_[join], nullptr)).reset(); });
    MemoryContextReset(children_[join].context);
}

// A side's plan starts again by itself if its parameters have changed.
void BuildSides::rescan(Bitmapset* changed_parameters) {
    for (std::size_t join = 0; join < sides_.size() && changed_parameters != nullptr; ++join) {
        UpdateChangedParamSet(children_[join].plan, changed_parameters);
        if (children_[join].plan->chgParam != nullptr)
            drop(join);
    }
}

void BuildSides::end() {
    for (std::size_t join = 0; join < sides_.size(); ++join) {
        drop(join);
        ExecEndNode(children_[join].plan);
    }
}

} // namespace plwah::executor
