#include "executor/build_sides.h"

#include "pg/list.h"
#include "planner/source/node.h"
#include "planner/source/source.h"

extern "C" {
#include "access/genam.h"
#include "access/table.h"
#include "executor/executor.h"
#include "utils/memutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

const CustomScan* source_plan_of(const NodeState& node) {
    return castNode(CustomScan, node.scan.ss.ps.plan);
}

PlanState* side_plan_of(const NodeState& node, std::size_t join) {
    return static_cast<PlanState*>(list_nth(node.scan.custom_ps, static_cast<int>(join)));
}

// May ereport.
bool passes_gates(const NodeState& node) {
    const int count = list_length(node.values);
    for (int at = count - plan_number(source_plan_of(node), node_gate_count); at < count; ++at) {
        bool is_null;
        const Datum result = ExecEvalExprSwitchContext(list_nth_node(ExprState, node.values, at),
                                                       node.scan.ss.ps.ps_ExprContext, &is_null);
        if (is_null || !DatumGetBool(result))
            return false;
    }
    return true;
}

} // namespace

bool check_functions(Node* expression) {
    if (expression == nullptr)
        return false;
    check_functions_in_node(
        expression,
        [](Oid function, void* /*context*/) {
            pg::check_execute_privilege(function);
            return false;
        },
        nullptr);
    return pg::any_child(expression, [](Node* child) { return check_functions(child); });
}

void Sources::begin(NodeState& node, EState* executor, int flags) {
    const CustomScan* const plan = source_plan_of(node);
    List* const joins = plan_field(plan, node_joins);
    const int count = list_length(joins);
    sides_ = std::span(static_cast<Side**>(palloc0(count * sizeof(void*))), count);
    side_contexts_ = static_cast<MemoryContext*>(palloc(count * sizeof(MemoryContext)));
    for (int join = 0; join < count; ++join) {
        for (const JoinField field : {join_match_clauses, join_other_clauses})
            check_functions(
                reinterpret_cast<Node*>(join_field(list_nth_node(List, joins, join), field)));
        side_contexts_[join] = AllocSetContextCreateInternal(
            CurrentMemoryContext, "plwah side plan", ALLOCSET_SMALL_SIZES);
        node.scan.custom_ps = lappend(
            node.scan.custom_ps,
            ExecInitNode(static_cast<Plan*>(list_nth(plan->custom_plans, join)), executor,
                         flags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK)));
    }

    List* const sources = plan_field(plan, node_sources);
    pruner_.begin(list_length(plan->custom_plans) > count
                      ? static_cast<Plan*>(llast(plan->custom_plans))
                      : nullptr,
                  list_length(sources), executor, flags);
    for (int number = -1; (number = bms_next_member(remaining(), number)) >= 0;) {
        const List* const source = list_nth_node(List, sources, number);
        for (const SourceField field : {source_index_clauses, source_row_clauses, source_derived})
            check_functions(reinterpret_cast<Node*>(source_field(source, field)));
        if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
            continue;
        List* const relations = source_field(source, source_relations);
        node.tables = lappend(node.tables, table_open(linitial_oid(relations), AccessShareLock));
        node.indexes = lappend(node.indexes, index_open(lsecond_oid(relations), AccessShareLock));
    }
}

Vector<Sources::Selected> Sources::select(NodeState& node) {
    Vector<Selected> selected;
    if (!pg::call([&] { return passes_gates(node); }))
        return selected;
    const Bitmapset* const numbers = pg::call([&] { return pruner_.select(); });
    List* const sources = plan_field(source_plan_of(node), node_sources);
    int position = 0;
    for (int number = -1; (number = bms_next_member(remaining(), number)) >= 0; ++position) {
        if (bms_is_member(number, numbers))
            selected.push_back({list_nth_node(List, sources, number), position});
        else
            ++node.counters.partitions_pruned;
    }
    if (!selected.empty() && !load_sides(node))
        selected.clear();
    return selected;
}

// Returns false as soon as one is empty that every row needs a match in.
bool Sources::load_sides(NodeState& node) {
    for (std::size_t join = 0; join < sides_.size(); ++join) {
        if (sides_[join] == nullptr)
            load_side(node, join);
        Side& side = *sides_[join];
        side.rewind();
        if (side.keys().rows() == 0 && !side.join().keeps_unmatched())
            return false;
    }
    return true;
}

void Sources::load_side(NodeState& node, std::size_t join) {
    const pg::InContext lasting(side_contexts_[join]);
    PlanState* const plan = side_plan_of(node, join);
    const auto* const planned =
        list_nth_node(List, plan_field(source_plan_of(node), node_joins), static_cast<int>(join));
    pg::Owned<Side> side =
        pg::make<Side>(unpack_join(planned), ExecGetResultType(plan), get_hash_memory_limit());
    const pg::Context detoasted("plwah side row");
    pg::call([&] {
        for (;;) {
            MemoryContextSwitchTo(plan->state->es_query_cxt);
            TupleTableSlot* const row = ExecProcNode(plan);
            if (TupIsNull(row))
                return;
            slot_getallattrs(row);
            MemoryContextSwitchTo(detoasted.get());
            side->add(row->tts_values, row->tts_isnull);
            MemoryContextReset(detoasted.get());
        }
    });
    const pg::InContext current(detoasted.get());
    side->finish();
    sides_[join] = side.release();
}

// May ereport.
void Sources::drop_side(std::size_t join) {
    pg::entry([&] { pg::Owned<Side>(std::exchange(sides_[join], nullptr)).reset(); });
    MemoryContextReset(side_contexts_[join]);
}

// A side's plan starts again by itself if its parameters have changed.
void Sources::rescan(NodeState& node) {
    Bitmapset* const changed = node.scan.ss.ps.chgParam;
    pruner_.rescan(changed);
    for (std::size_t join = 0; join < sides_.size() && changed != nullptr; ++join) {
        UpdateChangedParamSet(side_plan_of(node, join), changed);
        if (side_plan_of(node, join)->chgParam != nullptr)
            drop_side(join);
    }
}

void Sources::end(NodeState& node) {
    for (std::size_t join = 0; join < sides_.size(); ++join) {
        drop_side(join);
        ExecEndNode(side_plan_of(node, join));
    }
    pruner_.end();
    end_node(node);
    for (RelationData* const table : pg::items<RelationData>(node.tables))
        table_close(table, NoLock);
}

} // namespace plwah::executor
