// What the executor state of both nodes consists of.
#pragma once

#include "executor/build_sides.h"
#include "executor/pruner.h"
#include "planner/source/node.h"
#include "query/counters.h"

namespace plwah::executor {

struct SharedState;

// One of the tables that remain when the node starts.
struct OpenTable {
    const planner::TablePlan* plan;
    int number; // among those of the plan
    Relation table;
    Relation index;
};

// Starts with PostgreSQL's own state, so that a pointer to one is a pointer to the other. It starts
// out zeroed.
struct NodeState {
    CustomScanState scan;
    planner::NodePlan plan;
    TablePruner pruner;
    std::span<OpenTable> tables;
    BuildSides sides;
    List* values; // of ExprState
    ExprState* gates;
    List* reached_steps;       // those that a row reaches in every scan, as far as is known
    List* unreached_steps;     // those that none does
    bool skipped_value;        // a predicate was made without a value that no row reaches
    MemoryContext run_context; // emptied for each rescan
    Counters counters;

    SharedState* shared;
    List* manifests; // between sizing the shared memory and filling it

    const CustomScan* custom_scan() const { return castNode(CustomScan, scan.ss.ps.plan); }
    bool has_scan_relation() const { return custom_scan()->scan.scanrelid != 0; }
    Snapshot snapshot() const { return scan.ss.ps.state->es_snapshot; }
    ExprContext* context() const { return scan.ss.ps.ps_ExprContext; }
};

// For a struct that starts with a NodeState.
Node* make_node_state(std::size_t size, const CustomExecMethods& methods);

// These three may ereport.
void begin_node(NodeState& node, const planner::NodePlan& plan, int flags);
void rescan_node(NodeState& node);
void end_node(NodeState& node);

// ExecScan for a node without a scan relation. Inside a recheck for a concurrent update, ExecScan
// itself would look for a locked row of the node's own, and there is none. May ereport.
TupleTableSlot* next_output(ScanState& state, TupleTableSlot* (*next_row)(ScanState*));

// For each scan: the positions of the open tables to read. It runs the build sides, unless it is
// already clear that there are no rows.
Vector<std::size_t> select_tables(NodeState& node);

// The node calls few of the query's functions, but whoever may not call them may not have its
// results either. May ereport.
void check_functions(List* expressions);

} // namespace plwah::executor
