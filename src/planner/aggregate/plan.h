// The paths of PlwahAggregate.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// How many of the nodes this backend has put into plans.
inline std::uint64_t aggregate_plans_made = 0;

// For the grouping or the DISTINCT stage; `extra` is there for the former.
void add_aggregate_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                         RelOptInfo* output, GroupPathExtraData* extra);

} // namespace plwah::planner
