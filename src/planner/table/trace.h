// Plans a query as usual, and keeps a record of what the planner did about each of its tables. The
// SQL functions that give advice read this record, so they cannot disagree with the real planner.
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

class Inquiry {
  public:
    Inquiry(Query* query, const char* source);

    PlannedStmt* plan() const { return plan_; }
    List* table_uses() const { return uses_; }

    // The Outcomes of a node for a table or a partition. PlwahScan has one for each index.
    List* outcomes(const char* node, const RelOptInfo* table) const;

    // The node of the final plan that reads a table or a partition, or null if there is none.
    Plan* reader_of(PlannerInfo* root, const RelOptInfo* table) const;

    // The planner's hooks call these. They do nothing unless the query is an inquiry's.
    static void note_table(PlannerInfo* root, RelOptInfo* table);
    static void note_grouping(PlannerInfo* root);
    static void note_outcome(PlannerInfo* root, const Outcome& outcome);

  private:
    void save_children(PlannerInfo* root);
    void find_readers(Plan* plan);
    void assign_grouping_level(PlannerInfo* level, PlannerInfo* root, List** visited);

    PlannedStmt* plan_ = nullptr;
    List* uses_ = NIL;
    List* outcomes_ = NIL;
    List* grouping_levels_ = NIL;
    List* saved_children_ = NIL;
    List* readers_ = NIL;
};

// Whether the node is the custom scan of that name.
bool is_custom_node(const Plan* plan, const char* name);

} // namespace plwah::planner
