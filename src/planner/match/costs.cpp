#include "planner/match/costs.h"

extern "C" {
#include "optimizer/optimizer.h"
}

namespace plwah::planner {

ConditionCost cost_condition(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                             const Matcher& condition, double loops) {
    return plwah::cost_condition(root, index, model, condition.clauses(), condition.tests(), loops);
}

double parallel_divisor(int workers) {
    // This follows get_parallel_divisor in costsize.c, which is static: each worker takes up 30% of
    // the leader's time.
    return workers + (parallel_leader_participation ? std::max(1 - 0.3 * workers, 0.0) : 0);
}

} // namespace plwah::planner
