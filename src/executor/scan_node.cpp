// PlwahScan in the executor.
#include "executor/condition.h"
#include "executor/explain.h"
#include "executor/nodes.h"
#include "executor/parallel.h"
#include "executor/row_sink.h"
#include "pg/list.h"
#include "query/order/ordered_scan.h"
#include "query/source/match_scan.h"

extern "C" {
#include "access/tableam.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

struct ScanNode {
    NodeState node;
    ScanPlan plan;

    // For a node with a scan relation.
    ExprState* recheck;
    bool is_index_only;
    bool may_repeat_filter;

    // One of these is in the run context, from the first row on.
    MatchScan* matches;
    OrderedScan* ordered;
    RowSink* joined;

    const OpenTable& table() const { return node.tables.front(); }
};

template <typename State>
ScanNode& scan_of(State* state) {
    return *reinterpret_cast<ScanNode*>(state);
}

// Whether WHERE CURRENT OF would find the scan's row from the top of a plan.
bool passes_on_rows(const Plan* plan, const Plan* scan) {
    if (plan == nullptr || plan == scan)
        return plan == scan;
    switch (nodeTag(plan)) {
    case T_Result:
    case T_Limit:
        return passes_on_rows(plan->lefttree, scan);
    case T_SubqueryScan:
        return passes_on_rows(reinterpret_cast<const SubqueryScan*>(plan)->subplan, scan);
    case T_Append:
        for (const Plan* const member :
             pg::items<Plan>(reinterpret_cast<const Append*>(plan)->appendplans))
            if (passes_on_rows(member, scan))
                return true;
        return false;
    default:
        return false;
    }
}

// WHERE CURRENT OF needs the TID of the row's own version. The index has only that of the first in
// its HOT chain, and the planner cannot tell which plans will be a cursor's. EXECUTE runs in a
// portal that has a name too, but is hidden.
bool is_updatable_cursor(const EState& executor, const Plan* scan) {
    return ActivePortal != nullptr && ActivePortal->visible && ActivePortal->name[0] != '\0' &&
           list_member_ptr(ActivePortal->stmts, executor.es_plannedstmt) &&
           passes_on_rows(executor.es_plannedstmt->planTree, scan);
}

// The executor has prepared the node for virtual tuples, which lack the system columns.
void prepare_for_heap_tuples(ScanNode& scan) {
    ScanState& state = scan.node.scan.ss;
    const Plan* const plan = state.ps.plan;
    state.ps.subPlan = NIL;
    ExecInitScanTupleSlot(state.ps.state, &state, RelationGetDescr(state.ss_currentRelation),
                          table_slot_callbacks(state.ss_currentRelation));
    ExecAssignScanProjectionInfo(&state);
    state.ps.qual = ExecInitQual(plan->qual, &state.ps);

    const TablePlan& table = scan.plan.node.tables.front();
    scan.recheck = ExecInitQual(table.rechecked_clauses, &state.ps);
    scan.is_index_only = table.is_index_only && !is_updatable_cursor(*state.ps.state, plan);
    scan.may_repeat_filter = !scan.plan.sort_keys.empty() && plan->qual != NIL &&
                             !contain_volatile_functions(reinterpret_cast<Node*>(plan->qual));
}

void begin_scan(CustomScanState* state, EState* /*executor*/, int flags) {
    ScanNode& scan = scan_of(state);
    scan.plan = pg::unpack<ScanPlan>(packed_in(scan.node.custom_scan()));
    Assert(scan.node.has_scan_relation() == scan.plan.node.joins.empty());
    if (scan.node.has_scan_relation())
        prepare_for_heap_tuples(scan);
    begin_node(scan.node, scan.plan.node, flags);
}

void start_matches(ScanNode& scan) {
    NodeState& node = scan.node;
    const OpenTable& table = scan.table();
    const pg::InContext current(node.run_context);
    scan.matches = pg::make<MatchScan>(table.table, table.index, node.snapshot(),
                                       shared_work(node, 0), node.counters)
                       .release();
    Predicate predicate = make_predicate(scan.matches->index(), table.plan->condition, node);
    // A recheck runs before the filters, and so could reach a value that they guard.
    scan.matches->start(std::move(predicate), node.skipped_value ? no_recheck : Recheck{});
    if (scan.is_index_only)
        scan.matches->allow_index_only(table.plan->attributes);
}

bool passes_filter(ScanState& state, HeapTuple tuple, Buffer buffer) {
    return pg::call([&] {
        ExprContext* const context = state.ps.ps_ExprContext;
        context->ecxt_scantuple = ExecStoreBufferHeapTuple(tuple, state.ss_ScanTupleSlot, buffer);
        const bool passes = ExecQualAndReset(state.ps.qual, context);
        ExecClearTuple(state.ss_ScanTupleSlot);
        return passes;
    });
}

void start_ordered(ScanNode& scan) {
    NodeState& node = scan.node;
    const OpenTable& table = scan.table();
    const pg::InContext current(node.run_context);
    const OrderedScan::Order order{
        .keys = scan.plan.sort_keys,
        .first_round = static_cast<std::size_t>(scan.plan.first_round),
        .index_only = scan.is_index_only ? std::optional(table.plan->attributes) : std::nullopt};
    scan.ordered =
        pg::make<OrderedScan>(table.table, table.index, node.snapshot(), order, node.counters)
            .release();
    OrderedScan::Filter filter;
    if (scan.may_repeat_filter)
        filter = [&node](HeapTuple tuple, Buffer buffer) {
            return passes_filter(node.scan.ss, tuple, buffer);
        };
    scan.ordered->start(make_predicate(scan.ordered->index(), table.plan->condition, node),
                        std::move(filter));
}

void stop_rows(ScanNode& scan) {
    ExecClearTuple(scan.node.scan.ss.ss_ScanTupleSlot);
    pg::entry([&] {
        pg::Owned<MatchScan>(std::exchange(scan.matches, nullptr)).reset();
        pg::Owned<OrderedScan>(std::exchange(scan.ordered, nullptr)).reset();
        pg::Owned<RowSink>(std::exchange(scan.joined, nullptr)).reset();
    });
    MemoryContextReset(scan.node.run_context);
}

// For a row that the index has not fully tested, or that a concurrent transaction has updated.
bool recheck_match(ScanState* state, TupleTableSlot* slot) {
    state->ps.ps_ExprContext->ecxt_scantuple = slot;
    return ExecQualAndReset(scan_of(state).recheck, state->ps.ps_ExprContext);
}

// The table's other columns are NULL, and nothing reads them.
TupleTableSlot* store_values(const ScanNode& scan, std::span<const NullableDatum> values,
                             TupleTableSlot* slot) {
    const std::span<const AttrNumber> columns = scan.table().plan->table_columns;
    ExecClearTuple(slot);
    std::fill_n(slot->tts_isnull, slot->tts_tupleDescriptor->natts, true);
    for (std::size_t at = 0; at < columns.size(); ++at) {
        slot->tts_values[columns[at] - 1] = values[at].value;
        slot->tts_isnull[columns[at] - 1] = values[at].isnull;
    }
    return ExecStoreVirtualTuple(slot);
}

// `rows` is null until `start` has run.
template <typename Rows>
TupleTableSlot* next_row(ScanState* state, Rows* const& rows, void (*start)(ScanNode&)) {
    ScanNode& scan = scan_of(state);
    TupleTableSlot* const slot = state->ss_ScanTupleSlot;
    do {
        const bool found = pg::entry([&] {
            if (rows == nullptr)
                start(scan);
            return rows->next();
        });
        if (!found) {
            report_counters(scan.node);
            return ExecClearTuple(slot);
        }
        if (rows->tuple() == nullptr)
            return store_values(scan, rows->values(), slot);
        pgstat_count_heap_fetch(scan.table().index);
        ExecStoreBufferHeapTuple(rows->tuple(), slot, rows->buffer());
    } while (rows->needs_recheck() && !recheck_match(state, slot));
    return slot;
}

TupleTableSlot* next_match(ScanState* state) {
    const ScanNode& scan = scan_of(state);
    return scan.plan.sort_keys.empty() ? next_row(state, scan.matches, start_matches)
                                       : next_row(state, scan.ordered, start_ordered);
}

TupleTableSlot* next_joined(ScanState* state) {
    ScanNode& scan = scan_of(state);
    TupleTableSlot* const row = ExecClearTuple(state->ss_ScanTupleSlot);
    row->tts_isnull[row->tts_tupleDescriptor->natts - 1] = true;
    const bool found = pg::entry([&] {
        if (scan.joined == nullptr) {
            const pg::InContext current(scan.node.run_context);
            scan.joined = pg::make<RowSink>(scan.node, scan.plan).release();
        }
        return scan.joined->next(row->tts_values, row->tts_isnull);
    });
    return found ? ExecStoreVirtualTuple(row) : row;
}

// Small, so that the processes finish together.
BlockNumber scan_range_size(const Manifest& /*manifest*/, BlockNumber heap_blocks, int processes) {
    return std::min<BlockNumber>(heap_blocks / 16 / processes, RowStream::max_list_blocks);
}

const CustomExecMethods scan_exec_methods = {
    .CustomName = scan_name,
    .BeginCustomScan = begin_scan,
    .ExecCustomScan =
        [](CustomScanState* state) {
            return scan_of(state).node.has_scan_relation()
                       ? ExecScan(&state->ss, next_match, recheck_match)
                       : next_output(state->ss, next_joined);
        },
    .EndCustomScan =
        [](CustomScanState* state) {
            stop_rows(scan_of(state));
            end_node(scan_of(state).node);
        },
    .ReScanCustomScan =
        [](CustomScanState* state) {
            stop_rows(scan_of(state));
            if (scan_of(state).node.has_scan_relation())
                ExecScanReScan(&state->ss);
            rescan_node(scan_of(state).node);
        },
    .MarkPosCustomScan = nullptr,
    .RestrPosCustomScan = nullptr,
    .EstimateDSMCustomScan = estimate_shared_state,
    .InitializeDSMCustomScan =
        [](CustomScanState* state, ParallelContext* context, void* memory) {
            initialize_shared_state(state, context, memory, scan_range_size);
        },
    .ReInitializeDSMCustomScan = reinitialize_shared_state,
    .InitializeWorkerCustomScan = attach_shared_state,
    .ShutdownCustomScan = detach_shared_state,
    .ExplainCustomScan =
        [](CustomScanState* state, List* ancestors, ExplainState* explain) {
            explain_node(scan_of(state).node, scan_of(state).plan.sort_keys, ancestors, explain);
        },
};

} // namespace

const CustomScanMethods scan_plan_methods = {
    .CustomName = scan_name,
    .CreateCustomScanState =
        [](CustomScan* /*plan*/) { return make_node_state(sizeof(ScanNode), scan_exec_methods); },
};

} // namespace plwah::executor
