// What a test of a column of elements costs. May ereport.
#pragma once

#include "cost/estimate/model.h"
#include "query/predicate/element_match.h"

namespace plwah {

struct ElementCost {
    Cost ranks = 0;
    ReadSize bitmaps;
    Selectivity rechecked = 0; // the share of the rows that have to be rechecked
};

// `selectivity` is the planner's estimate for the clause.
ElementCost cost_element_test(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                              const MatchedTest& matched, Selectivity selectivity);

} // namespace plwah
