// A query's plan, with the planner's trace and the node that reads each table.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "planner/table/trace.h"

namespace plwah::advice {

using planner::Outcome;
using planner::PlannerTrace;
using planner::TableUse;

class TracedPlan {
  public:
    TracedPlan(Query* query, const char* source);

    PlannedStmt* plan() const { return plan_; }
    const PlannerTrace& trace() const { return trace_; }

    // The node of the final plan that reads a table or a partition, or null if there is none.
    Plan* reader_of(PlannerInfo* root, const RelOptInfo* table) const;

  private:
    void find_readers(Plan* plan);
    void assign_grouping_level(PlannerInfo* level, PlannerInfo* root, List** visited);

    PlannerTrace trace_;
    PlannedStmt* plan_;
    List* readers_ = NIL;
};

// Whether the node is the custom scan of that name.
bool is_custom_node(const Plan* plan, const char* name);

} // namespace plwah::advice
