// One table that a node reads as a *source*, and the index that it reads it by. PlwahAggregate has
// sources, and so has a PlwahScan that joins.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "planner/join/plan.h"
#include "planner/match/matcher.h"
#include "planner/source/node.h"

namespace plwah::planner {

struct SourcePlan {
    pg::Array<TablePlan> tables{};
    Cost fixed_cost = 0;     // what every process of a parallel plan pays
    Cost divisible_cost = 0; // what they share
    double partials = 0;     // partial aggregates
    Cost combining = 0;      // of those, in a sort of their own
    double pages_read = 0;   // of the index and the heap, roughly
    Rejection rejection{};

    Cost total_cost() const { return fixed_cost + divisible_cost; }
};

// A table's clauses, divided between an index's keys and tests on the rows.
class SourceCondition {
  public:
    // The values of the index's condition are appended to the list. The source's columns start with
    // the node's, and `indexes` are those whose expressions may be further ones.
    SourceCondition(PlannerInfo* root, IndexOptInfo* index, RelOptInfo* queried,
                    const QueryColumns& node_columns, List* indexes, List** values);

    Rejection match();

    // Then: RestrictInfos that come after all of the table's, with their trees.
    void add_row_clauses(List* clauses, List* trees) {
        row_clauses_ = list_concat(row_clauses_, clauses);
        row_conditions_ = list_concat(row_conditions_, trees);
    }

    const QueryColumns& columns() const { return columns_; }
    const Matcher& matcher() const { return matcher_; }
    List* row_clauses() const { return row_clauses_; }
    List* row_conditions() const { return row_conditions_; }

    // With what both nodes need.
    TablePlan table_plan(std::span<const JoinFilter> join_filters) const;

  private:
    PlannerInfo* root_;
    IndexOptInfo* index_;
    List** values_;
    QueryColumns columns_;
    Matcher matcher_;
    List* row_clauses_ = NIL;    // of RestrictInfo
    List* row_conditions_ = NIL; // the same, over the columns
};

class SourcePlanner {
  public:
    // Plans a source with one index, and appends the values of its conditions to the list.
    virtual SourcePlan plan_with(IndexOptInfo* index, List** values) const = 0;

  protected:
    ~SourcePlanner() = default;
};

// Plans each table with the cheapest of its indexes. The result has the sum of the costs.
SourcePlan plan_sources(PlannerInfo* root, List* tables, List** values,
                        const SourcePlanner& planner);

} // namespace plwah::planner
