// The callbacks of a parallel-aware node. These may ereport.
#pragma once

#include "executor/node_state.h"
#include "query/work_share.h"

namespace plwah::executor {

// The heap blocks in one range of a parallel run.
using RangeSize = BlockNumber (*)(const Manifest& manifest, BlockNumber heap_blocks, int processes);

Size estimate_shared_state(CustomScanState* scan, ParallelContext* context);
void initialize_shared_state(CustomScanState* scan, ParallelContext* context, void* memory,
                             RangeSize range_size);
void reinitialize_shared_state(CustomScanState* scan, ParallelContext* context, void* memory);
void attach_shared_state(CustomScanState* scan, shm_toc* toc, void* memory);
void detach_shared_state(CustomScanState* scan);

// For one of the open tables. Null unless the node runs in parallel.
SharedWork* shared_work(const NodeState& node, std::size_t position);

// A worker hands its counters to the leader.
void report_counters(NodeState& node);

} // namespace plwah::executor
