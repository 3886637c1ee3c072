// What joins cost.
#pragma once

#include "cost/estimate/condition.h"
#include "planner/join/plan.h"

namespace plwah::planner {

struct SidesCost {
    Cost load = 0;
    double passes = 1; // over the fact table: one for each combination of the sides' parts
    bool are_parallel_safe = true;
};

// The paths are those of JoinPlan::side_paths.
SidesCost cost_sides(const JoinPlan& plan, List* paths);

// The joins of one source.
struct JoinCost {
    JoinMask filtered = 0;
    List* trees = NIL; // of those that need look-ups
    Cost look_ups = 0; // without evaluating the trees
    double rows = 0;   // that come out
};

// Adds to the source's condition the filters that pay, given what each of its rows costs before the
// look-ups. A look-up costs `call` on top of its search, and so does each row that it finds.
JoinCost cost_joins(PlannerInfo* root, const JoinPlan& plan, std::span<const JoinFilter> filters,
                    const CostModel& model, double table_rows, Cost per_row, Cost call,
                    ConditionCost& condition);

} // namespace plwah::planner
