// Recognising `ORDER BY count(...) DESC LIMIT n` over groups.
#pragma once

#include "planner/aggregate/shape.h"

namespace plwah::planner {

// The groups that the query can do without, if any. May ereport.
TopGroups find_top_groups(const PlannerInfo* root, const AggregateShape& shape);

} // namespace plwah::planner
