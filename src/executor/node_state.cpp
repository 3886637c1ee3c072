#include "executor/node_state.h"

extern "C" {
#include "access/genam.h"
#include "access/table.h"
#include "executor/executor.h"
#include "utils/memutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

// A scan relation is open already, and PostgreSQL checks the functions of its clauses. May ereport.
OpenTable open_table(const NodeState& node, int number, int flags) {
    const TablePlan& plan = node.plan.tables[number];
    OpenTable open{&plan, number, node.scan.ss.ss_currentRelation, nullptr};
    LOCKMODE lock = AccessShareLock;
    if (node.has_scan_relation())
        lock =
            exec_rt_fetch(node.custom_scan()->scan.scanrelid, node.scan.ss.ps.state)->rellockmode;
    else
        check_functions(list_make3(plan.index_clauses, plan.row_clauses, plan.derived));
    if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
        return open;
    if (!node.has_scan_relation())
        open.table = table_open(plan.table, lock);
    open.index = index_open(plan.index, lock);
    return open;
}

} // namespace

Node* make_node_state(std::size_t size, const CustomExecMethods& methods) {
    auto* const state = static_cast<CustomScanState*>(palloc0(size));
    NodeSetTag(state, T_CustomScanState);
    state->methods = &methods;
    return reinterpret_cast<Node*>(state);
}

void begin_node(NodeState& node, const NodePlan& plan, int flags) {
    const NodeExpressions expressions = expressions_of(node.custom_scan());
    node.plan = plan;
    node.values = ExecInitExprList(expressions.values, &node.scan.ss.ps);
    node.gates = ExecInitQual(expressions.gates, &node.scan.ss.ps);
    node.run_context =
        AllocSetContextCreateInternal(CurrentMemoryContext, "plwah node", ALLOCSET_DEFAULT_SIZES);
    if (plan.tables.empty())
        return;

    for (const Join& join : plan.joins)
        check_functions(list_make2(join.match_clauses, join.other_clauses));
    node.sides.begin(node.scan, plan.joins, flags);
    List* const children = node.custom_scan()->custom_plans;
    node.pruner.begin(list_length(children) > std::ssize(plan.joins)
                          ? static_cast<Plan*>(llast(children))
                          : nullptr,
                      static_cast<int>(plan.tables.size()), node.scan.ss.ps.state, flags);
    pg::Array<OpenTable> tables;
    for (int number = -1; (number = bms_next_member(node.pruner.remaining(), number)) >= 0;)
        tables.add(open_table(node, number, flags));
    node.tables = tables.items();
}

void rescan_node(NodeState& node) {
    node.pruner.rescan(node.scan.ss.ps.chgParam);
    node.sides.rescan(node.scan.ss.ps.chgParam);
}

void end_node(NodeState& node) {
    node.sides.end();
    node.pruner.end();
    for (const OpenTable& open : node.tables) {
        if (open.index != nullptr)
            index_close(open.index, NoLock);
        if (open.table != nullptr && !node.has_scan_relation())
            table_close(open.table, NoLock);
    }
}

TupleTableSlot* next_output(ScanState& state, TupleTableSlot* (*next_row)(ScanState*)) {
    PlanState& plan = state.ps;
    for (;;) {
        ResetExprContext(plan.ps_ExprContext);
        TupleTableSlot* const row = next_row(&state);
        if (TupIsNull(row))
            return nullptr;
        plan.ps_ExprContext->ecxt_scantuple = row;
        if (ExecQual(plan.qual, plan.ps_ExprContext))
            return plan.ps_ProjInfo != nullptr ? ExecProject(plan.ps_ProjInfo) : row;
        InstrCountFiltered1(&state, 1);
    }
}

Vector<std::size_t> select_tables(NodeState& node) {
    Vector<std::size_t> selected;
    if (!pg::call([&] { return ExecQual(node.gates, node.context()); }))
        return selected;
    const Bitmapset* const numbers = pg::call([&] { return node.pruner.select(); });
    for (std::size_t position = 0; position < node.tables.size(); ++position) {
        if (bms_is_member(node.tables[position].number, numbers))
            selected.push_back(position);
        else
            ++node.counters.partitions_pruned;
    }
    if (!selected.empty() && !node.sides.load())
        selected.clear();
    return selected;
}

void check_functions(List* expressions) {
    pg::any_node(reinterpret_cast<Node*>(expressions), [](Node* node) {
        return check_functions_in_node(
            node,
            [](Oid function, void* /*context*/) {
                pg::check_execute_privilege(function);
                return false;
            },
            nullptr);
    });
}

} // namespace plwah::executor
