// PlwahAggregate in the executor.
#include "executor/aggregate_explain.h"
#include "executor/condition.h"
#include "executor/node_state.h"
#include "executor/nodes.h"
#include "executor/source_pruner.h"
#include "pg/list.h"
#include "planner/aggregate_plan.h"
#include "planner/aggregate_source.h"
#include "query/aggregate/group_reader.h"
#include "query/aggregate/table_partials.h"

extern "C" {
#include "access/genam.h"
#include "access/table.h"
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
    NodeState node; // has the table and the index of each source that remains, in order
    SourcePruner pruner;
    AggregateRole role;
    Results* results; // in the run context, from the first row on
};

template <typename State>
AggregateNode& aggregate_of(State* state) {
    return *reinterpret_cast<AggregateNode*>(state);
}

List* node_field(const NodeState& node, AggregateField field) {
    return plan_field(castNode(CustomScan, node.scan.ss.ps.plan), field);
}

// The node calls few of the query's functions, but whoever may not call them may not have its
// results either.
bool check_functions(Node* expression) {
    check_functions_in_node(
        expression,
        [](Oid function, void* /*context*/) {
            pg::check_execute_privilege(function);
            return false;
        },
        nullptr);
    return pg::any_child(expression, [](Node* child) { return check_functions(child); });
}

void begin_aggregate(CustomScanState* state, EState* executor, int flags) {
    NodeState& node = aggregate_of(state).node;
    const CustomScan* const plan = castNode(CustomScan, state->ss.ps.plan);
    begin_node(node, plan->custom_exprs);
    check_functions(reinterpret_cast<Node*>(plan->custom_scan_tlist));
    aggregate_of(state).role = role_of(plan);
    if (role_of(plan) == AggregateRole::final) {
        state->custom_ps = list_make1(
            ExecInitNode(static_cast<Plan*>(linitial(plan->custom_plans)), executor, flags));
        return;
    }

    List* const sources = node_field(node, aggregate_sources);
    SourcePruner& pruner = aggregate_of(state).pruner;
    pruner.begin(*plan, list_length(sources), executor, flags);
    for (int number = -1; (number = bms_next_member(pruner.remaining(), number)) >= 0;) {
        const List* const source = list_nth_node(List, sources, number);
        for (const SourceField field : {source_index_clauses, source_row_clauses})
            for (Node* const clause : pg::items<Node>(source_field(source, field)))
                check_functions(clause);
        if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
            continue;
        List* const relations = source_field(source, source_relations);
        node.tables = lappend(node.tables, table_open(linitial_oid(relations), AccessShareLock));
        node.indexes = lappend(node.indexes, index_open(lsecond_oid(relations), AccessShareLock));
    }
}

PlanState* gather_of(const AggregateNode& aggregate) {
    return static_cast<PlanState*>(linitial(aggregate.node.scan.custom_ps));
}

void add_source(NodeState& node, int number, int position, Results& results) {
    const pg::ScratchContext scratch("plwah aggregate");
    auto* const planned = static_cast<List*>(list_nth(node_field(node, aggregate_sources), number));
    const IndexFile index(static_cast<Relation>(list_nth(node.indexes, position)));
    const Predicate condition =
        make_predicate(index, pg::unpack<Step>(list_nth(planned, source_steps)), node);

    Vector<pg::Owned<Predicate>> filters(list_length(results.query.filters));
    const auto filter_predicate = [&,
                                   context = CurrentMemoryContext](int filter) -> const Predicate* {
        const void* const steps = list_nth(source_field(planned, source_filters), filter);
        if (steps != nullptr && !filters[filter]) {
            const pg::InContext lasting(context);
            filters[filter] = pg::make<Predicate>(
                make_predicate(index, pg::unpack<Step>(steps), node, &condition));
        }
        return filters[filter].get();
    };
    const AggregateSource source{
        .query = results.query,
        .partials = results.partials,
        .index = index,
        .attributes = pg::unpack<Attribute>(list_nth(planned, source_attributes)),
        .in_key_order = pg::unpack<bool>(list_nth(planned, source_in_key_order)),
        .conditions = source_field(planned, source_conditions),
        .filter_predicate = filter_predicate,
        .context = node.scan.ss.ps.ps_ExprContext};
    add_table_partials(source,
                       {.table = static_cast<Relation>(list_nth(node.tables, position)),
                        .snapshot = node.scan.ss.ps.state->es_snapshot,
                        .condition = condition,
                        .shared = shared_work(node, position)},
                       aggregate_memory(), node.counters);
}

void add_sources(AggregateNode& aggregate) {
    NodeState& node = aggregate.node;
    const Bitmapset* const selected = pg::call([&] { return aggregate.pruner.select(); });
    int position = 0;
    for (int source = -1; (source = bms_next_member(aggregate.pruner.remaining(), source)) >= 0;
         ++position) {
        if (bms_is_member(source, selected))
            add_source(node, source, position, *aggregate.results);
        else
            ++node.counters.partitions_pruned;
    }
    report_counters(node);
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
    aggregate.results =
        pg::make<Results>(unpack_query(node_field(aggregate.node, aggregate_query))).release();
    Results& results = *aggregate.results;
    if (aggregate.role != AggregateRole::partial)
        results.groups = pg::make<GroupReader>(results.partials, results.query);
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
        return aggregate.pruner.rescan(state->ss.ps.chgParam);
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
    aggregate.pruner.end();
    end_node(aggregate.node);
    for (RelationData* const table : pg::items<RelationData>(aggregate.node.tables))
        table_close(table, NoLock);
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
    return bms_hash_value(aggregate_of(state).pruner.remaining());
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
    .ExplainCustomScan =
        [](CustomScanState* state, List* ancestors, ExplainState* explain) {
            const AggregateNode& aggregate = aggregate_of(state);
            explain_aggregate(aggregate.node, aggregate.pruner.remaining(), ancestors, explain);
        },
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
