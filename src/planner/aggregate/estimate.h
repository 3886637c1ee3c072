// How many rows, values and groups a source of PlwahAggregate is expected to have.
#pragma once

#include "cost/estimate/condition.h"
#include "planner/aggregate/cost.h"

namespace plwah::planner {

struct SourceEstimate {
    PlannerInfo* root;
    const MatchedSource& source;
    const CostModel& model;
    const ConditionCost& where;
    double source_rows; // that meet the index's condition, each as often as unnest() repeats it
    double rows;        // that come out of the joins

    // In a segment.
    double groups_of(List* keys) const;
    double values_of(Expr* tree) const;
    double values_in(Attribute attribute) const;

    // How many combinations of values a tree, or a list of them, reads from the sides of joins.
    double joined_values(void* tree) const;
};

} // namespace plwah::planner
