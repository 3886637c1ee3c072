// The fields that PlwahAggregate adds to EXPLAIN. May ereport.
#pragma once

#include "executor/node_state.h"

namespace plwah::executor {

// `sources` are those that pruning at the start of execution has left.
void explain_aggregate(const NodeState& node, const Bitmapset* sources, List* ancestors,
                       ExplainState* explain);

} // namespace plwah::executor
