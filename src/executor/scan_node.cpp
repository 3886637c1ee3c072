// PlwahScan in the executor.
#include "executor/condition.h"
#include "executor/node_state.h"
#include "executor/nodes.h"
#include "pg/list.h"
#include "pg/plan/array.h"
#include "planner/scan/plan.h"
#include "query/order/ordered_scan.h"
#include "query/scan/match_scan.h"

extern "C" {
#include "access/genam.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "tcop/pquery.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/ruleutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

struct ScanNode {
    NodeState node;
    ExprState* recheck;
    bool is_index_only;
    std::span<const Attribute> attributes; // that rows are then made from
    bool may_repeat_filter;
    // One of these is in the run context, from the first row on.
    MatchScan* matches;
    OrderedScan* ordered;
};

template <typename State>
ScanNode& scan_of(State* state) {
    return *reinterpret_cast<ScanNode*>(state);
}

const CustomScan& plan_of(const ScanNode& scan) {
    return *castNode(CustomScan, scan.node.scan.ss.ps.plan);
}

void* field_of(const ScanNode& scan, ScanField field) {
    return list_nth(plan_of(scan).custom_private, field);
}

Oid index_of(const ScanNode& scan) {
    return linitial_oid(static_cast<List*>(field_of(scan, scan_index)));
}

List* index_clauses_of(const ScanNode& scan) {
    return list_truncate(list_copy(plan_of(scan).custom_exprs),
                         intVal(field_of(scan, scan_clause_count)));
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

void begin_scan(CustomScanState* state, EState* executor, int flags) {
    ScanNode& scan = scan_of(state);
    Relation table = state->ss.ss_currentRelation;

    // The executor has prepared the node for virtual tuples, which lack the system columns.
    state->ss.ps.subPlan = NIL;
    ExecInitScanTupleSlot(executor, &state->ss, RelationGetDescr(table),
                          table_slot_callbacks(table));
    ExecAssignScanProjectionInfo(&state->ss);
    state->ss.ps.qual = ExecInitQual(state->ss.ps.plan->qual, &state->ss.ps);

    const void* const attributes = field_of(scan, scan_index_only);
    scan.is_index_only =
        attributes != nullptr && !is_updatable_cursor(*executor, state->ss.ps.plan);
    if (scan.is_index_only)
        scan.attributes = pg::unpack<Attribute>(attributes);

    scan.may_repeat_filter =
        field_of(scan, scan_sort_keys) != nullptr && state->ss.ps.qual != nullptr &&
        !contain_volatile_functions(reinterpret_cast<Node*>(state->ss.ps.plan->qual));

    List* const clauses = index_clauses_of(scan);
    // What a filter implies needs no recheck, and might fail for a row that an earlier filter
    // rejects.
    List* rechecked = NIL;
    for (int position = 0; position < list_length(clauses); ++position)
        if (!list_member_int(static_cast<const List*>(field_of(scan, scan_implied)), position))
            rechecked = lappend(rechecked, list_nth(clauses, position));
    scan.recheck = ExecInitQual(rechecked, &state->ss.ps);
    begin_node(scan.node, list_copy_tail(plan_of(scan).custom_exprs, list_length(clauses)));
    if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
        return;
    const LOCKMODE lock = exec_rt_fetch(plan_of(scan).scan.scanrelid, executor)->rellockmode;
    scan.node.tables = list_make1(table);
    scan.node.indexes = list_make1(index_open(index_of(scan), lock));
}

void start_matches(ScanNode& scan) {
    NodeState& node = scan.node;
    const pg::InContext current(node.run_context);
    scan.matches =
        pg::make<MatchScan>(node.scan.ss.ss_currentRelation,
                            static_cast<Relation>(linitial(node.indexes)),
                            node.scan.ss.ps.state->es_snapshot, shared_work(node, 0), node.counters)
            .release();
    Predicate predicate =
        make_predicate(scan.matches->index(), pg::unpack<Step>(field_of(scan, scan_steps)), node);
    // A recheck runs before the filters, and so could reach a value that they guard.
    scan.matches->start(std::move(predicate), node.skipped_value ? no_recheck : Recheck{});
    if (scan.is_index_only)
        scan.matches->allow_index_only(scan.attributes);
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
    const pg::InContext current(node.run_context);
    const OrderedScan::Order order{
        .keys = pg::unpack<SortKey>(field_of(scan, scan_sort_keys)),
        .first_round = static_cast<std::size_t>(intVal(field_of(scan, scan_first_round))),
        .index_only = scan.is_index_only ? std::optional(scan.attributes) : std::nullopt};
    scan.ordered = pg::make<OrderedScan>(node.scan.ss.ss_currentRelation,
                                         static_cast<Relation>(linitial(node.indexes)),
                                         node.scan.ss.ps.state->es_snapshot, order, node.counters)
                       .release();
    OrderedScan::Filter filter;
    if (scan.may_repeat_filter)
        filter = [&node](HeapTuple tuple, Buffer buffer) {
            return passes_filter(node.scan.ss, tuple, buffer);
        };
    scan.ordered->start(
        make_predicate(scan.ordered->index(), pg::unpack<Step>(field_of(scan, scan_steps)), node),
        std::move(filter));
}

void stop_matches(ScanNode& scan) {
    ExecClearTuple(scan.node.scan.ss.ss_ScanTupleSlot);
    pg::entry([&] {
        pg::Owned<MatchScan>(std::exchange(scan.matches, nullptr)).reset();
        pg::Owned<OrderedScan>(std::exchange(scan.ordered, nullptr)).reset();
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
    const std::span<const Attribute> attributes = scan.attributes;
    const int2vector& table_columns =
        static_cast<Relation>(linitial(scan.node.indexes))->rd_index->indkey;
    ExecClearTuple(slot);
    std::fill_n(slot->tts_isnull, slot->tts_tupleDescriptor->natts, true);
    for (std::size_t at = 0; at < attributes.size(); ++at) {
        const int column = table_columns.values[attributes[at]] - 1;
        slot->tts_values[column] = values[at].value;
        slot->tts_isnull[column] = values[at].isnull;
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
        pgstat_count_heap_fetch(static_cast<Relation>(linitial(scan.node.indexes)));
        ExecStoreBufferHeapTuple(rows->tuple(), slot, rows->buffer());
    } while (rows->needs_recheck() && !recheck_match(state, slot));
    return slot;
}

TupleTableSlot* next_match(ScanState* state) {
    const ScanNode& scan = scan_of(state);
    return field_of(scan, scan_sort_keys) != nullptr ? next_row(state, scan.ordered, start_ordered)
                                                     : next_row(state, scan.matches, start_matches);
}

void explain_order(const ScanNode& scan, ExplainState* explain) {
    List* keys = NIL;
    for (const SortKey& key : pg::unpack<SortKey>(field_of(scan, scan_sort_keys))) {
        const Datum column =
            DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(index_of(scan)),
                                Int32GetDatum(key.attribute + 1), BoolGetDatum(true));
        const char* const nulls = key.nulls_first ? " NULLS FIRST" : " NULLS LAST";
        keys = lappend(keys, psprintf("%s%s%s", TextDatumGetCString(column),
                                      key.descending ? " DESC" : "",
                                      key.nulls_first != key.descending ? nulls : ""));
    }
    ExplainPropertyList("Order By", keys, explain);
}

void explain_scan(CustomScanState* state, List* ancestors, ExplainState* explain) {
    const ScanNode& scan = scan_of(state);
    ExplainPropertyText("Index Name", get_rel_name(index_of(scan)), explain);
    if (field_of(scan, scan_index_only) != nullptr)
        ExplainPropertyBool("Index Only", true, explain);
    if (List* const clauses = index_clauses_of(scan)) {
        List* const context =
            set_deparse_context_plan(explain->deparse_cxt, state->ss.ps.plan, ancestors);
        ExplainPropertyText("Index Cond",
                            deparse_expression(reinterpret_cast<Node*>(make_ands_explicit(clauses)),
                                               context, explain->verbose, false),
                            explain);
    }
    if (field_of(scan, scan_sort_keys) != nullptr)
        explain_order(scan, explain);
    explain_counters(scan.node, explain);
}

// Small, so that the processes finish together.
BlockNumber scan_range_size(const Manifest& /*manifest*/, BlockNumber heap_blocks, int processes) {
    return std::min<BlockNumber>(heap_blocks / 16 / processes, RowStream::full_batch);
}

const CustomExecMethods scan_exec_methods = {
    .CustomName = scan_name,
    .BeginCustomScan = begin_scan,
    .ExecCustomScan =
        [](CustomScanState* state) { return ExecScan(&state->ss, next_match, recheck_match); },
    .EndCustomScan =
        [](CustomScanState* state) {
            stop_matches(scan_of(state));
            end_node(scan_of(state).node);
        },
    .ReScanCustomScan =
        [](CustomScanState* state) {
            stop_matches(scan_of(state));
            ExecScanReScan(&state->ss);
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
    .ExplainCustomScan = explain_scan,
};

} // namespace

const CustomScanMethods scan_plan_methods = {
    .CustomName = scan_name,
    .CreateCustomScanState =
        [](CustomScan* plan) {
            return plan->scan.scanrelid == 0 ? make_join_scan_state()
                                             : make_node_state(sizeof(ScanNode), scan_exec_methods);
        },
};

} // namespace plwah::executor
