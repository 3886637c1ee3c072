// Which partitions a node with sources reads, where that depends on values known only at run time.
//
// PostgreSQL prunes for an Append node, through an interface that changes with every version. So
// the node has an Append of its own, with a child for each source that reads nothing and
// returns the source's number. What comes out is what an ordinary plan would have scanned.
// EXPLAIN does not show these nodes. All functions here may ereport.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// For the sources' tables, in order, and the values of their conditions. Null if planning has
// pruned all that can be.
Path* make_pruning_path(PlannerInfo* root, RelOptInfo* parent, List* tables, List* values);

} // namespace plwah::planner
