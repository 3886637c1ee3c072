// The sources of PlwahAggregate, whose indexes have to hold every column that the query reads.
#pragma once

#include "planner/aggregate/shape.h"
#include "planner/source/source.h"

namespace plwah::planner {

class AggregateSourcePlanner final : public SourcePlanner {
  public:
    // `queried` is the table that the query names.
    AggregateSourcePlanner(PlannerInfo* root, RelOptInfo* queried, const AggregateShape& shape,
                           const JoinPlan& joins)
        : root_(root), queried_(queried), shape_(shape), joins_(joins) {}

    SourcePlan plan_with(IndexOptInfo* index, List** values) const override;

  private:
    struct Columns {
        pg::Array<Attribute> attributes;
        List* derived = NIL;
        List* tests = NIL; // by column: NIL, or the Matchers for where it is false, and true
    };

    bool find_attributes(IndexOptInfo* index, const QueryColumns& columns, Columns& found,
                         List** values) const;
    Matcher* match_filter(IndexOptInfo* index, const SourceCondition& condition, Node* written,
                          List** values) const;

    PlannerInfo* root_;
    RelOptInfo* queried_;
    const AggregateShape& shape_;
    const JoinPlan& joins_;
};

} // namespace plwah::planner
