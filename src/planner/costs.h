// Costs that both nodes have.
#pragma once

#include "am/cost_condition.h"
#include "planner/matcher.h"

namespace plwah::planner {

am::ConditionCost cost_condition(PlannerInfo* root, IndexOptInfo* index, const am::CostModel& model,
                                 const Matcher& condition, double loops);

// How many processes' worth of work a parallel plan gets done.
double parallel_divisor(int workers);

} // namespace plwah::planner
