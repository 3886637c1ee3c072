// The sources of PlwahAggregate, whose indexes have to hold every column that the query reads.
#pragma once

#include "planner/aggregate_shape.h"
#include "planner/source.h"

namespace plwah::planner {

enum AggregateSourceField {
    source_attributes = first_own_source_field, // these two are those of an AggregateSource
    source_in_key_order,
    source_filters // the steps of each FILTER, or null
};

class AggregateSourcePlanner final : public SourcePlanner {
  public:
    // `queried` is the table that the query names.
    AggregateSourcePlanner(PlannerInfo* root, RelOptInfo* queried, const AggregateShape& shape,
                           const JoinPlan& joins)
        : root_(root), queried_(queried), shape_(shape), joins_(joins) {}

    SourcePlan plan_with(IndexOptInfo* index, List** values) const override;

  private:
    bool find_attributes(IndexOptInfo* index, const QueryColumns& columns,
                         pg::PackedArray<Attribute>& attributes) const;
    Matcher* match_filter(IndexOptInfo* index, const SourceCondition& condition, Node* written,
                          List** values) const;

    PlannerInfo* root_;
    RelOptInfo* queried_;
    const AggregateShape& shape_;
    const JoinPlan& joins_;
};

} // namespace plwah::planner
