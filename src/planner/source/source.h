// One table that a node reads as a *source*, and the index that it reads it by. PlwahAggregate has
// sources, and so has a PlwahScan that joins.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "planner/join/plan.h"
#include "planner/match/matcher.h"

namespace plwah::planner {

// The items of a source's list in custom_private. Each kind of node appends some of its own.
enum SourceField {
    source_relations,     // the table's OID and the index's
    source_steps,         // of the index's condition
    source_conditions,    // the trees of the other clauses
    source_index_clauses, // both as written
    source_row_clauses,
    source_derived, // likewise the columns that come from elements: unnest() first, and tests
    source_join_filters,
    first_own_source_field
};

inline List* source_field(const List* source, int field) {
    return static_cast<List*>(list_nth(source, field));
}

struct SourcePlan {
    List* fields = NIL;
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

    // The fields that all sources have.
    List* pack(const pg::PackedArray<JoinFilter>& join_filters, List* derived = NIL) const;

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

// Plans each table with the cheapest of its indexes. The result has the sum of the costs, and the
// sources' lists as its fields.
SourcePlan plan_sources(PlannerInfo* root, List* tables, List** values,
                        const SourcePlanner& planner);

} // namespace plwah::planner
