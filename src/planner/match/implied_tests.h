// What a test that the keys cannot answer still says about them. `name LIKE 'ab%'` implies
// `name >= 'ab'`, so the index can pass over most rows before the test itself sees the others.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// Comparisons of the index's columns that are true wherever the test is. May ereport.
List* implied_comparisons(PlannerInfo* root, IndexOptInfo* index, Node* test);

} // namespace plwah::planner
