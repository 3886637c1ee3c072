// What the executor state of both nodes consists of. These may ereport.
#pragma once

#include "pg/plan/planning.h"
#include "query/counters.h"
#include "query/work_share.h"

namespace plwah::executor {

struct SharedState;

// Starts with PostgreSQL's own state, so that a pointer to one is a pointer to the other.
struct NodeState {
    CustomScanState scan;
    List* tables;              // of Relation
    List* indexes;             // of Relation, one for each table
    List* values;              // of ExprState
    List* reached_steps;       // those that a row reaches in every scan, as far as is known
    List* unreached_steps;     // those that none does
    bool skipped_value;        // a predicate was made without a value that no row reaches
    MemoryContext run_context; // emptied for each rescan
    Counters counters;

    SharedState* shared;
    List* manifests; // between sizing the shared memory and filling it
};

// Zeroed, for a struct that starts with a NodeState.
Node* make_node_state(std::size_t size, const CustomExecMethods& methods);
void begin_node(NodeState& node, List* values);
void end_node(NodeState& node);

// Null unless the node runs in parallel.
SharedWork* shared_work(const NodeState& node, int table);

// The heap blocks in one range of a parallel run.
using RangeSize = BlockNumber (*)(const Manifest& manifest, BlockNumber heap_blocks, int processes);

// The callbacks of a parallel-aware node.
Size estimate_shared_state(CustomScanState* scan, ParallelContext* context);
void initialize_shared_state(CustomScanState* scan, ParallelContext* context, void* memory,
                             RangeSize range_size);
void reinitialize_shared_state(CustomScanState* scan, ParallelContext* context, void* memory);
void attach_shared_state(CustomScanState* scan, shm_toc* toc, void* memory);
void detach_shared_state(CustomScanState* scan);

// A worker hands its counters to the leader.
void report_counters(NodeState& node);

void explain_counters(const NodeState& node, ExplainState* explain);

} // namespace plwah::executor
