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
        : query(planned), partials(query, aggregate_memory()), groups(partials, query) {}

    AggregateQuery query;
    PartialSorter partials;
    GroupReader groups;
};

struct AggregateNode {
    NodeState node; // has the table and the index of each source that remains, in order
    SourcePruner pruner;
    Results* results; // in the run context, from the first row on
};

template <typename State>
AggregateNode& aggregate_of(State* state) {
    return *reinterpret_cast<AggregateNode*>(state);
}

List* node_field(const NodeState& node, AggregateField field) {
    return plan_field(castNode(CustomScan, node.scan.ss.ps.plan), field);
}

// The node calls none of the query's functions, but whoever may not call them may not have its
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
    List* const sources = node_field(node, aggregate_sources);
    SourcePruner& pruner = aggregate_of(state).pruner;
    pruner.begin(*plan, list_length(sources), executor, flags);
    for (int number = -1; (number = bms_next_member(pruner.remaining(), number)) >= 0;) {
        const List* const source = list_nth_node(List, sources, number);
        for (Node* const clause : pg::items<Node>(source_field(source, source_clauses)))
            check_functions(clause);
        if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
            continue;
        List* const relations = source_field(source, source_relations);
        node.tables = lappend(node.tables, table_open(linitial_oid(relations), AccessShareLock));
        node.indexes = lappend(node.indexes, index_open(lsecond_oid(relations), AccessShareLock));
    }
    check_functions(reinterpret_cast<Node*>(plan->custom_scan_tlist));
}

AttributeMask attributes_read(const List* source) {
    AttributeMask attributes = 0;
    for (const Attribute attribute : pg::unpack<Attribute>(list_nth(source, source_attributes)))
        attributes |= mask_of(attribute);
    for (const Node* const filter : pg::items<Node>(source_field(source, source_filters)))
        for (const Step& step : pg::unpack<Step>(filter))
            if (step.operands == 0 && step.kind != Step::Kind::value_is)
                attributes |= mask_of(step.comparison.attribute);
    return attributes;
}

void add_source(NodeState& node, int number, int position, Results& results) {
    const pg::ScratchContext scratch("plwah aggregate");
    auto* const source = static_cast<List*>(list_nth(node_field(node, aggregate_sources), number));
    const IndexFile index(static_cast<Relation>(list_nth(node.indexes, position)));
    const Predicate condition =
        make_predicate(index, pg::unpack<Step>(list_nth(source, source_steps)), node);
    const AggregateInput input{
        .table = static_cast<Relation>(list_nth(node.tables, position)),
        .index = index,
        .snapshot = node.scan.ss.ps.state->es_snapshot,
        .attributes = pg::unpack<Attribute>(list_nth(source, source_attributes)),
        .wanted = attributes_read(source),
        .condition = condition,
        .make_filter =
            [&](int filter) {
                const void* const steps = list_nth(source_field(source, source_filters), filter);
                return make_predicate(index, pg::unpack<Step>(steps), node, &condition);
            },
        .shared = shared_work(node, position)};
    add_table_partials(results.partials, results.query, input, aggregate_memory(), node.counters);
}

void compute_results(AggregateNode& aggregate) {
    NodeState& node = aggregate.node;
    const pg::InContext current(node.run_context);
    aggregate.results =
        pg::make<Results>(unpack_query(node_field(node, aggregate_query))).release();
    const Bitmapset* const selected = pg::call([&] { return aggregate.pruner.select(); });
    int position = 0;
    for (int source = -1; (source = bms_next_member(aggregate.pruner.remaining(), source)) >= 0;
         ++position) {
        if (bms_is_member(source, selected))
            add_source(node, source, position, *aggregate.results);
        else
            ++node.counters.partitions_pruned;
    }
    aggregate.results->partials.sort();
    report_counters(node);
}

void drop_results(AggregateNode& aggregate) {
    ExecClearTuple(aggregate.node.scan.ss.ss_ScanTupleSlot);
    pg::entry([&] { pg::Owned<Results>(std::exchange(aggregate.results, nullptr)).reset(); });
    MemoryContextReset(aggregate.node.run_context);
}

TupleTableSlot* next_group(ScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    TupleTableSlot* const slot = ExecClearTuple(state->ss_ScanTupleSlot);
    const bool found = pg::entry([&] {
        if (aggregate.results == nullptr)
            compute_results(aggregate);
        return aggregate.results->groups.next(slot->tts_values, slot->tts_isnull);
    });
    slot->tts_isnull[slot->tts_tupleDescriptor->natts - 1] = true;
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
    drop_results(aggregate_of(state));
    aggregate_of(state).pruner.rescan(state->ss.ps.chgParam);
}

void end_aggregate(CustomScanState* state) {
    AggregateNode& aggregate = aggregate_of(state);
    drop_results(aggregate);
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
