// PlwahAggregate in the executor.
#include "executor/condition.h"
#include "executor/explain.h"
#include "executor/nodes.h"
#include "executor/parallel.h"
#include "query/aggregate/group_reader.h"
#include "query/aggregate/table_partials.h"

extern "C" {
#include "executor/executor.h"
#include "utils/memutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

struct Results {
    explicit Results(const AggregateQuery& query) : partials(query, aggregate_memory()) {}

    PartialSorter partials;
    pg::Owned<GroupReader> groups; // unless the node is partial
};

struct AggregateNode {
    NodeState node;
    AggregatePlan plan;
    Results* results; // in the run context, from the first row on
};

template <typename State>
AggregateNode& aggregate_of(State* state) {
    return *reinterpret_cast<AggregateNode*>(state);
}

void begin_aggregate(CustomScanState* state, EState* executor, int flags) {
    AggregateNode& aggregate = aggregate_of(state);
    const CustomScan* const plan = aggregate.node.custom_scan();
    aggregate.plan = pg::unpack<AggregatePlan>(packed_in(plan));
    check_functions(
        list_copy_head(plan->custom_scan_tlist, list_length(plan->custom_scan_tlist) - 1));
    begin_node(aggregate.node, aggregate.plan.node, flags);
    if (aggregate.plan.role == AggregateRole::final)
        state->custom_ps = list_make1(
            ExecInitNode(static_cast<Plan*>(linitial(plan->custom_plans)), executor, flags));
}

PlanState* gather_of(const AggregateNode& aggregate) {
    return static_cast<PlanState*>(linitial(aggregate.node.scan.custom_ps));
}

void add_table(AggregateNode& aggregate, std::size_t position) {
    const pg::ScratchContext scratch("plwah aggregate");
    NodeState& node = aggregate.node;
    const OpenTable& table = node.tables[position];
    const TablePlan& plan = *table.plan;
    const IndexFile index(table.index);
    const Predicate condition = make_predicate(index, plan.condition, node);

    // Those of the filters, and then of the tests. Each is made when it is first needed.
    Vector<pg::Owned<Predicate>> predicates(plan.filters.size() + plan.tests.size());
    const auto predicate_at = [&, context = CurrentMemoryContext](std::size_t place,
                                                                  Condition own) {
        if (!own.steps.empty() && !predicates[place]) {
            const pg::InContext lasting(context);
            predicates[place] = pg::make<Predicate>(make_predicate(index, own, node, &condition));
        }
        return predicates[place].get();
    };
    const auto filter_predicate = [&](int filter) -> const Predicate* {
        return predicate_at(filter, plan.filters[filter]);
    };
    const auto test_predicate = [&](int column, bool truth) -> const Predicate& {
        const int test = 2 * column + (truth ? 1 : 0);
        return *predicate_at(plan.filters.size() + test, plan.tests[test]);
    };
    const AggregateSource source{.query = aggregate.plan.query,
                                 .partials = aggregate.results->partials,
                                 .index = index,
                                 .attributes = plan.attributes,
                                 .in_key_order = plan.in_key_order,
                                 .conditions = plan.row_conditions,
                                 .filter_predicate = filter_predicate,
                                 .test_predicate = test_predicate,
                                 .tested = plan.tested,
                                 .context = node.context(),
                                 .sides = node.sides.all(),
                                 .join_filters = plan.join_filters};
    add_table_partials(source,
                       {.table = table.table,
                        .snapshot = node.snapshot(),
                        .condition = condition,
                        .shared = shared_work(node, position)},
                       aggregate_memory(), node.counters);
}

void add_tables(AggregateNode& aggregate) {
    for (const std::size_t position : select_tables(aggregate.node))
        add_table(aggregate, position);
    report_counters(aggregate.node);
}

// May ereport.
void import_partials(AggregateNode& aggregate) {
    ExprContext* const context = aggregate.node.context();
    for (;;) {
        MemoryContextSwitchTo(context->ecxt_per_query_memory);
        TupleTableSlot* const slot = ExecProcNode(gather_of(aggregate));
        if (TupIsNull(slot))
            break;
        ResetExprContext(context);
        MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
        bool is_null;
        aggregate.results->partials.import(slot_getattr(slot, 1, &is_null));
    }
    MemoryContextSwitchTo(aggregate.node.run_context);
}

void compute_results(AggregateNode& aggregate) {
    const pg::InContext current(aggregate.node.run_context);
    aggregate.results = pg::make<Results>(aggregate.plan.query).release();
    Results& results = *aggregate.results;
    if (aggregate.plan.role != AggregateRole::partial)
        results.groups =
            pg::make<GroupReader>(results.partials, aggregate.plan.query, aggregate.plan.top);
    if (aggregate.plan.role == AggregateRole::final)
        pg::call([&] { import_partials(aggregate); });
    else
        add_tables(aggregate);
    results.partials.sort();
}

void drop_results(AggregateNode& aggregate) {
    ExecClearTuple(aggregate.node.scan.ss.ss_ScanTupleSlot);
    pg::entry([&] { pg::Owned<Results>(std::exchange(aggregate.results, nullptr)).reset(); });
    MemoryContextReset(aggregate.node.run_context);
}

TupleTableSlot* next_group(ScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    TupleTableSlot* const slot = ExecClearTuple(state->ss_ScanTupleSlot);
    const int columns = slot->tts_tupleDescriptor->natts;
    std::fill_n(slot->tts_isnull, columns, true);
    const bool found = pg::entry([&] {
        if (aggregate.results == nullptr)
            compute_results(aggregate);
        Results& results = *aggregate.results;
        if (results.groups)
            return results.groups->next(slot->tts_values, slot->tts_isnull);
        if (!results.partials.next())
            return false;
        const pg::InContext current(state->ps.ps_ExprContext->ecxt_per_tuple_memory);
        slot->tts_values[columns - 2] = results.partials.exported();
        slot->tts_isnull[columns - 2] = false;
        return true;
    });
    return found ? ExecStoreVirtualTuple(slot) : slot;
}

void rescan_aggregate(CustomScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    drop_results(aggregate);
    if (aggregate.plan.role != AggregateRole::final)
        return rescan_node(aggregate.node);
    if (state->ss.ps.chgParam != nullptr)
        UpdateChangedParamSet(gather_of(aggregate), state->ss.ps.chgParam);
    // Otherwise it starts again when it is next asked for a row.
    if (gather_of(aggregate)->chgParam == nullptr)
        ExecReScan(gather_of(aggregate));
}

void end_aggregate(CustomScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    drop_results(aggregate);
    if (aggregate.plan.role == AggregateRole::final)
        return ExecEndNode(gather_of(aggregate));
    end_node(aggregate.node);
}

void explain_aggregate(CustomScanState* state, List* ancestors, ExplainState* explain) {
    const AggregateNode& aggregate = aggregate_of(state);
    const AggregateQuery& query = aggregate.plan.query;
    explain_outputs(aggregate.node, "Group Key", query.grouping_columns.size(), ancestors, explain);
    if (query.sets.size() > 1)
        ExplainPropertyUInteger("Grouping Sets", nullptr, query.sets.size(), explain);
    if (const int top = aggregate.plan.top.groups; top > 0)
        ExplainPropertyInteger("Top Groups", nullptr, top, explain);
    if (aggregate.plan.role != AggregateRole::final)
        explain_node(aggregate.node, {}, ancestors, explain);
}

// Large, because each range pays for the condition again: one for each process, or for each
// full-size segment if there are more of those.
BlockNumber aggregate_range_size(const Manifest& manifest, BlockNumber heap_blocks, int processes) {
    std::uint64_t rows = 0;
    for (const SegmentEntry& segment : manifest.segments)
        rows += segment.rows;
    return heap_blocks / (processes * (rows / max_segment_rows / processes + 1)) + 1;
}

const CustomExecMethods aggregate_exec_methods = {
    .CustomName = aggregate_name,
    .BeginCustomScan = begin_aggregate,
    .ExecCustomScan = [](CustomScanState* state) { return next_output(state->ss, next_group); },
    .EndCustomScan = end_aggregate,
    .ReScanCustomScan = rescan_aggregate,
    .MarkPosCustomScan = nullptr,
    .RestrPosCustomScan = nullptr,
    .EstimateDSMCustomScan = estimate_shared_state,
    .InitializeDSMCustomScan =
        [](CustomScanState* state, ParallelContext* context, void* memory) {
            initialize_shared_state(state, context, memory, aggregate_range_size);
        },
    .ReInitializeDSMCustomScan = reinitialize_shared_state,
    .InitializeWorkerCustomScan = attach_shared_state,
    .ShutdownCustomScan = detach_shared_state,
    .ExplainCustomScan = explain_aggregate,
};

} // namespace

const CustomScanMethods aggregate_plan_methods = {
    .CustomName = aggregate_name,
    .CreateCustomScanState =
        [](CustomScan* /*plan*/) {
            return make_node_state(sizeof(AggregateNode), aggregate_exec_methods);
        },
};

} // namespace plwah::executor
