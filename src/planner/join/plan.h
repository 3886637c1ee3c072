// The joins of a star, as a node will run them: their keys, their other clauses and their sides'
// paths.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "pg/plan/array.h"
#include "planner/join/star.h"
#include "planner/match/query_columns.h"

namespace plwah::planner {

// An equality of a join, with the probe on its left.
struct KeyClause {
    RestrictInfo* clause;
    Node* probe;
    Node* key;
    Oid equal;
    Oid collation;
};

struct PlannedJoin {
    const StarJoin& star;
    pg::Array<JoinKey> keys{};
    List* key_clauses = NIL;   // of KeyClause; none if a constant stands in for the keys
    List* match_clauses = NIL; // these two of RestrictInfo
    List* other_clauses = NIL;
    List* probes = NIL; // these three as trees
    List* match_conditions = NIL;
    List* conditions = NIL;
    pg::Array<int> columns{};
    List* outputs = NIL; // of the side's plan

    Join join() const {
        return {star.kind, keys.items(), columns.items(), probes, match_conditions, conditions,
                NIL,       NIL};
    }
};

class JoinPlan {
  public:
    JoinPlan(PlannerInfo* root, const Star& star);

    // All that the sides can supply, for QueryColumns.
    List* side_expressions() const;

    // When the node's own trees have been made: makes those of the joins, and gives each side its
    // columns.
    Rejection finish(QueryColumns& columns);

    List* joins() const { return joins_; }

    // The clauses without columns. If one is not true there are no rows, and no side is run.
    List* gates() const { return gates_; }

    // For each join: how an index of the fact table's can filter by its keys.
    pg::Array<JoinFilter> filters_for(IndexOptInfo* index) const;

    // A path for each side, or NIL if some side has none that is fit for a parallel worker.
    List* side_paths(bool for_workers) const;

    // For the node's plan.
    std::span<const Join> planned() const;

  private:
    void divide_clauses(PlannedJoin& join);
    bool add_key(PlannedJoin& join, RestrictInfo* clause) const;
    Node* prefer_fact(const RestrictInfo* clause, Node* probe) const;
    Rejection make_trees(PlannedJoin& join, QueryColumns& columns) const;
    JoinFilter filter_for(IndexOptInfo* index, const PlannedJoin& join) const;

    PlannerInfo* root_;
    RelOptInfo* fact_;
    List* joins_ = NIL; // of PlannedJoin
    List* gates_ = NIL;
};

} // namespace plwah::planner
