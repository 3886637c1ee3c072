// Whether a query's grouping and aggregates are of a shape that PlwahAggregate computes.
#pragma once

#include "pg/plan/array.h"
#include "planner/join/star.h"
#include "planner/match/query_columns.h"
#include "query/aggregate/query.h"

namespace plwah::planner {

// It has no destructor and may ereport. Its methods return why the shape does not do, or null.
class AggregateShape {
  public:
    // The tables hold the rows of `queried`. The indexes are those of one of them, and their
    // expressions count as columns. So does what the sides of any joins supply.
    AggregateShape(PlannerInfo* root, RelOptInfo* queried, List* tables, List* indexes,
                   List* joined);

    // First, if the query has such a call.
    Rejection unnest(const Unnest& unnest);

    // Next: the SortGroupClauses, and the sets of their references, if the query has sets.
    Rejection group_by(List* clauses, List* grouping_sets);

    // Then: whatever is computed from the groups.
    Rejection compute(List* target, List* having);

    AggregateQuery query() const;
    const QueryColumns& columns() const { return columns_; }
    QueryColumns& columns() { return columns_; }
    List* written_filters() const { return written_filters_; }

    // The RestrictInfos on the elements, and their trees.
    List* element_clauses() const { return element_clauses_; }
    List* element_conditions() const { return element_conditions_; }

    // What the node's rows consist of: the grouping expressions, then the calls.
    List* outputs() const { return outputs_; }

    // Columns that the plan above asks for and never reads. They are NULL.
    List* unread_outputs() const { return unread_outputs_; }

  private:
    Rejection add_key(Node* expression, Oid less, bool nulls_first);
    Rejection compute(Node* expression);
    Rejection add_ungrouped_column(Node* column);
    bool has_output_like(Node* expression) const;
    bool is_read_after_grouping(Node* column) const;
    bool depends_on_keys(Node* column) const;
    Rejection add_aggregate(Aggref* aggregate);
    Rejection add_grouping_call(GroupingFunc* call);
    bool set_argument(StateSpec& spec, Node* argument);
    bool set_filter(StateSpec& spec, Node* filter);

    PlannerInfo* root_;
    RelOptInfo* queried_;
    List* tables_;
    QueryColumns columns_;
    List* grouped_ = NIL;    // the expressions that the query groups by
    List* target_ = NIL;     // those that the node returns
    List* references_ = NIL; // of the grouping columns
    bool has_sets_ = false;
    List* keys_ = NIL;
    List* arguments_ = NIL;
    List* filters_ = NIL;
    List* written_filters_ = NIL;
    List* element_clauses_ = NIL;
    List* element_conditions_ = NIL;
    List* outputs_ = NIL;
    List* unread_outputs_ = NIL;
    pg::Array<GroupingColumn> grouping_columns_;
    pg::Array<GroupingSet> sets_;
    pg::Array<StateSpec> specs_;
    pg::Array<AggregateCall> calls_;
};

} // namespace plwah::planner
