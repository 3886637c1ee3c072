// Whether count(x) counts every row, so that the index need not have x.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// For an expression of `queried`, whose rows are those of `tables`. May ereport.
bool is_never_null(PlannerInfo* root, RelOptInfo* queried, List* tables, Node* expression);

} // namespace plwah::planner
