// Turns a condition as a plan carries it into a predicate, by computing its values.
#pragma once

#include "executor/node_state.h"
#include "planner/match/condition.h"

namespace plwah::executor {

// What the predicate points to is left in the current context. For a FILTER, `within` is the
// query's condition, which some visible row is known to meet.
Predicate make_predicate(const IndexFile& index, planner::Condition condition, NodeState& node,
                         const Predicate* within = nullptr);

} // namespace plwah::executor
