// A record of what the planner does about each table of a query. The SQL functions that give advice
// read it, so they cannot disagree with the real planner.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "pg/plan/planning.h"
#include "planner/table/rejection.h"

namespace plwah::planner {

// One mention of a table in a query. It stands for the table's partitions or children too.
struct TableUse {
    PlannerInfo* root;
    RelOptInfo* table;

    // The level of the query that groups or aggregates the table's rows: root, one above, or null.
    PlannerInfo* grouping_level = nullptr;

    Oid relation() const { return root->simple_rte_array[table->relid]->relid; }
};

// What came of one attempt to offer a node.
struct Outcome {
    const char* node;
    RelOptInfo* table;
    Rejection rejection;
};

class PlannerTrace {
  public:
    // Plans a query as usual, and records that.
    PlannedStmt* plan(Query* query, const char* source);

    List* table_uses() const { return uses_; }
    List* grouping_levels() const { return grouping_levels_; } // of PlannerInfo

    // The Outcomes of a node for a table or a partition. PlwahScan has one for each index.
    List* outcomes(const char* node, const RelOptInfo* table) const;

    // The planner's hooks call these. They do nothing unless the query is being traced.
    static void note_table(PlannerInfo* root, RelOptInfo* table);
    static void note_grouping(PlannerInfo* root);
    static void note_outcome(PlannerInfo* root, const Outcome& outcome);

  private:
    void save_children(PlannerInfo* root);

    List* uses_ = NIL;
    List* outcomes_ = NIL;
    List* grouping_levels_ = NIL;
    List* saved_children_ = NIL;
};

} // namespace plwah::planner
