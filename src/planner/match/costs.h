// The cost estimates that PlwahScan and PlwahAggregate share. They build on the model in
// cost/estimate/model.h, so that their costs are comparable with those of a bitmap index scan.
#pragma once

#include "cost/estimate/condition.h"
#include "planner/match/matcher.h"

namespace plwah::planner {

ConditionCost cost_condition(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                             const Matcher& condition, double loops);

// The factor by which that many workers and their leader divide a plan's work.
double parallel_divisor(int workers);

} // namespace plwah::planner
