// The fields that the nodes add to EXPLAIN. These may ereport.
#pragma once

#include "executor/node_state.h"

namespace plwah::executor {

// The first so many of the node's outputs.
void explain_outputs(const NodeState& node, const char* label, std::size_t count, List* ancestors,
                     ExplainState* explain);

// The tables, the order in which they are read, the joins and the counters.
void explain_node(const NodeState& node, std::span<const SortKey> sort_keys, List* ancestors,
                  ExplainState* explain);

} // namespace plwah::executor
