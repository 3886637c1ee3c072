// Whether a query's grouping and aggregates are of a shape that PlwahAggregate computes.
#pragma once

#include "pg/packed_array.h"
#include "pg/planning.h"
#include "query/aggregate/query.h"

namespace plwah::planner {

// It has no destructor and may ereport. Its methods return why the shape does not do, or null.
class AggregateShape {
  public:
    explicit AggregateShape(PlannerInfo* root);

    // First: the SortGroupClauses, and the sets of their references, if the query has sets.
    const char* group_by(List* clauses, List* grouping_sets);

    // Then: whatever is computed from the groups.
    const char* compute(Node* expression);

    AggregateQuery query() const;
    List* column_expressions() const { return column_expressions_; }
    List* filters() const { return filters_; }

    // What the node's rows consist of: the grouping expressions, then the calls.
    List* outputs() const { return outputs_; }

    // For a measure whose column some index has in another order than the query.
    void read_every_value(std::size_t measure) { measures_.items()[measure].every_value = true; }

    // The query, for custom_private.
    List* pack() const;

  private:
    const char* add_aggregate(Aggref* aggregate);
    const char* add_grouping_call(GroupingFunc* call);
    int add_column(Node* expression, Oid less, Oid collation);
    int argument_column(Node* expression, Oid less, Oid collation);
    int measure_for(Expr* filter, int column);

    PlannerInfo* root_;
    List* references_ = NIL; // of the grouping columns
    List* column_expressions_ = NIL;
    List* filters_ = NIL;
    List* outputs_ = NIL;
    pg::PackedArray<QueryColumn> columns_;
    pg::PackedArray<GroupingSet> sets_;
    pg::PackedArray<Measure> measures_;
    pg::PackedArray<AggregateCall> calls_;
};

AggregateQuery unpack_query(List* packed);

} // namespace plwah::planner
