// PlwahAggregate in the executor.
#include "executor/condition.h"
#include "executor/nodes.h"
#include "executor/explain.h"
#include "pg/list.h"
#include "planner/aggregate/plan.h"
#include "planner/aggregate/source.h"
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
    explicit Results(const AggregateQuery& planned)
        : query(planned), partials(query, aggregate_memory()) {}

    AggregateQuery query;
    PartialSorter partials;
    pg::Owned<GroupReader> groups; // unless the node is partial
};

struct AggregateNode {
    NodeState node;
    Sources sources;
    AggregateRole role;
    Results* results; // in the run context, from the first row on
};

template <typename State>
AggregateNode& aggregate_of(State* state) {
    return *reinterpret_cast<AggregateNode*>(state);
}

AggregateQuery query_of(const NodeState& node) {
    return unpack_query(plan_field(castNode(CustomScan, node.scan.ss.ps.plan), aggregate_query));
}

void begin_aggregate(CustomScanState* state, EState* executor, int flags) {
    NodeState& node = aggregate_of(state).node;
    const CustomScan* const plan = castNode(CustomScan, state->ss.ps.plan);
    begin_node(node, plan->custom_exprs);
    check_functions(reinterpret_cast<Node*>(plan->custom_scan_tlist));
    aggregate_of(state).role = role_of(plan);
    if (role_of(plan) == AggregateRole::final)
        state->custom_ps = list_make1(
            ExecInitNode(static_cast<Plan*>(linitial(plan->custom_plans)), executor, flags));
    else
        aggregate_of(state).sources.begin(node, executor, flags);
}

PlanState* gather_of(const AggregateNode& aggregate) {
    return static_cast<PlanState*>(linitial(aggregate.node.scan.custom_ps));
}

void add_source(AggregateNode& aggregate, const List* planned, int position) {
    const pg::ScratchContext scratch("plwah aggregate");
    NodeState& node = aggregate.node;
    Results& results = *aggregate.results;
    const IndexFile index(static_cast<Relation>(list_nth(node.indexes, position)));
    const Predicate condition =
        make_predicate(index, pg::unpack<Step>(list_nth(planned, source_steps)), node);

    // Those of the filters, and then two for each column. Each is made when it is first needed.
    const int filters = list_length(results.query.filters);
    List* const tests = source_field(planned, source_tests);
    Vector<pg::Owned<Predicate>> predicates(filters + 2 * list_length(tests));
    const auto predicate_at = [&, context = CurrentMemoryContext](int place, const void* steps) {
        if (steps != nullptr && !predicates[place]) {
            const pg::InContext lasting(context);
            predicates[place] = pg::make<Predicate>(
                make_predicate(index, pg::unpack<Step>(steps), node, &condition));
        }
        return predicates[place].get();
    };
    const auto filter_predicate = [&](int filter) -> const Predicate* {
        return predicate_at(filter, list_nth(source_field(planned, source_filters), filter));
    };
    const auto test_predicate = [&](int column, bool truth) -> const Predicate& {
        const int which = truth ? 1 : 0;
        return *predicate_at(filters + 2 * column + which,
                             list_nth(list_nth_node(List, tests, column), which));
    };
    const AggregateSource source{
        .query = results.query,
        .partials = results.partials,
        .index = index,
        .attributes = pg::unpack<Attribute>(list_nth(planned, source_attributes)),
        .in_key_order = pg::unpack<bool>(list_nth(planned, source_in_key_order)),
        .conditions = source_field(planned, source_conditions),
        .filter_predicate = filter_predicate,
        .test_predicate = test_predicate,
        .tested = static_cast<AttributeMask>(linitial_int(source_field(planned, source_tested))),
        .context = node.scan.ss.ps.ps_ExprContext,
        .sides = aggregate.sources.sides(),
        .join_filters = pg::unpack<JoinFilter>(list_nth(planned, source_join_filters))};
    add_table_partials(source,
                       {.table = static_cast<Relation>(list_nth(node.tables, position)),
                        .snapshot = node.scan.ss.ps.state->es_snapshot,
                        .condition = condition,
                        .shared = shared_work(node, position)},
                       aggregate_memory(), node.counters);
}

void add_sources(AggregateNode& aggregate) {
    for (const auto [planned, position] : aggregate.sources.select(aggregate.node))
        add_source(aggregate, planned, position);
    report_counters(aggregate.node);
}

// May ereport.
void import_partials(AggregateNode& aggregate) {
    ExprContext* const context = aggregate.node.scan.ss.ps.ps_ExprContext;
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
    aggregate.results = pg::make<Results>(query_of(aggregate.node)).release();
    Results& results = *aggregate.results;
    if (aggregate.role != AggregateRole::partial)
        results.groups = pg::make<GroupReader>(
            results.partials, results.query,
            top_groups_of(castNode(CustomScan, aggregate.node.scan.ss.ps.plan)));
    if (aggregate.role == AggregateRole::final)
        pg::call([&] { import_partials(aggregate); });
    else
        add_sources(aggregate);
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

// Not ExecScan: inside a recheck for a concurrent update, that looks for a locked row of the node's
// own, and an aggregate has none.
TupleTableSlot* exec_aggregate(CustomScanState* state) {
    PlanState& plan = state->ss.ps;
    for (;;) {
        ResetExprContext(plan.ps_ExprContext);
        TupleTableSlot* const group = next_group(&state->ss);
        if (TupIsNull(group))
            return nullptr;
        plan.ps_ExprContext->ecxt_scantuple = group;
        if (ExecQual(plan.qual, plan.ps_ExprContext))
            return plan.ps_ProjInfo != nullptr ? ExecProject(plan.ps_ProjInfo) : group;
        InstrCountFiltered1(state, 1);
    }
}

void rescan_aggregate(CustomScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    drop_results(aggregate);
    if (aggregate.role != AggregateRole::final)
        return aggregate.sources.rescan(aggregate.node);
    if (state->ss.ps.chgParam != nullptr)
        UpdateChangedParamSet(gather_of(aggregate), state->ss.ps.chgParam);
    // Otherwise it starts again when it is next asked for a row.
    if (gather_of(aggregate)->chgParam == nullptr)
        ExecReScan(gather_of(aggregate));
}

void end_aggregate(CustomScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    drop_results(aggregate);
    if (aggregate.role == AggregateRole::final)
        return ExecEndNode(gather_of(aggregate));
    aggregate.sources.end(aggregate.node);
}

void explain_aggregate(CustomScanState* state, List* ancestors, ExplainState* explain) {
    const AggregateNode& aggregate = aggregate_of(state);
    const SourceExplainer explainer(aggregate.node, ancestors, explain);
    const AggregateQuery query = query_of(aggregate.node);
    explainer.show_outputs("Group Key", query.grouping_columns.size());
    if (query.sets.size() > 1)
        ExplainPropertyUInteger("Grouping Sets", nullptr, query.sets.size(), explain);
    if (const int top = top_groups_of(castNode(CustomScan, state->ss.ps.plan)).groups; top > 0)
        ExplainPropertyInteger("Top Groups", nullptr, top, explain);
    if (aggregate.role != AggregateRole::final)
        explainer.show(aggregate.sources);
}

// Large, because each range pays for the condition again: one for each process, or for each
// full-size segment if there are more of those.
BlockNumber aggregate_range_size(const Manifest& manifest, BlockNumber heap_blocks, int processes) {
    std::uint64_t rows = 0;
    for (const SegmentEntry& segment : manifest.segments)
        rows += segment.rows;
    return heap_blocks / (processes * (rows / max_segment_rows / processes + 1)) + 1;
}

// The shared memory has a part for each source that remains in the leader. A worker prunes by
// itself, and with a function that is not as stable as it claims could be left with others. So the
// memory starts with a hash of the leader's.
constexpr Size sources_hash_size = MAXALIGN(sizeof(uint32));

void* after_sources_hash(void* memory) {
    return static_cast<char*>(memory) + sources_hash_size;
}

uint32 sources_hash(CustomScanState* state) {
    return bms_hash_value(aggregate_of(state).sources.remaining());
}

void initialize_shared_aggregate(CustomScanState* state, ParallelContext* context, void* memory) {
    *static_cast<uint32*>(memory) = sources_hash(state);
    initialize_shared_state(state, context, after_sources_hash(memory), aggregate_range_size);
}

void attach_shared_aggregate(CustomScanState* state, shm_toc* toc, void* memory) {
    if (*static_cast<uint32*>(memory) != sources_hash(state))
        ereport(
            ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("a parallel worker pruned other partitions than its leader"),
            errhint("A function in the condition may be wrongly marked STABLE or PARALLEL SAFE."));
    attach_shared_state(state, toc, after_sources_hash(memory));
}

const CustomExecMethods aggregate_exec_methods = {
    .CustomName = aggregate_name,
    .BeginCustomScan = begin_aggregate,
    .ExecCustomScan = exec_aggregate,
    .EndCustomScan = end_aggregate,
    .ReScanCustomScan = rescan_aggregate,
    .MarkPosCustomScan = nullptr,
    .RestrPosCustomScan = nullptr,
    .EstimateDSMCustomScan =
        [](CustomScanState* state, ParallelContext* context) {
            return sources_hash_size + estimate_shared_state(state, context);
        },
    .InitializeDSMCustomScan = initialize_shared_aggregate,
    .ReInitializeDSMCustomScan =
        [](CustomScanState* state, ParallelContext* context, void* memory) {
            reinitialize_shared_state(state, context, after_sources_hash(memory));
        },
    .InitializeWorkerCustomScan = attach_shared_aggregate,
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
