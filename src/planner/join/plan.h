// The joins of a star, as a node will run them: their keys, their other clauses and their sides'
// paths.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "pg/plan/array.h"
#include "planner/join/star.h"
#include "planner/match/query_columns.h"

namespace plwah::planner {

// The items of a join's list in custom_private.
enum JoinField {
    join_kind,
    join_keys,
    join_columns,
    join_probes,
    join_match_conditions,
    join_conditions,
    join_match_clauses, // as written, with those of the keys
    join_other_clauses
};

inline List* join_field(const List* join, JoinField field) {
    return static_cast<List*>(list_nth(join, field));
}

Join unpack_join(const List* packed);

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
    pg::PackedArray<JoinKey> keys{};
    List* key_clauses = NIL;   // of KeyClause; none if a constant stands in for the keys
    List* match_clauses = NIL; // these two of RestrictInfo
    List* other_clauses = NIL;
    List* probes = NIL; // these three as trees
    List* match_conditions = NIL;
    List* conditions = NIL;
    pg::PackedArray<int> columns{};
    List* outputs = NIL; // of the side's plan

    Join join() const {
        return {star.kind, keys.items(), columns.items(), probes, match_conditions, conditions};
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
    pg::PackedArray<JoinFilter> filters_for(IndexOptInfo* index) const;

    // A path for each side, or NIL if some side has none that is fit for a parallel worker.
    List* side_paths(bool for_workers) const;

    // For custom_private.
    List* pack() const;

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
