// Which partitions PlwahAggregate reads, where that depends on values known only at run time.
//
// PostgreSQL prunes for an Append node, through an interface that changes with every version. So
// the aggregate has an Append of its own, with a child for each source that reads nothing and
// returns the source's number. What comes out is what an ordinary plan would have scanned.
// EXPLAIN does not show these nodes. All functions here may ereport.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

// For the sources' tables, in order, and the values of their conditions. Null if planning has
// pruned all that can be.
Path* make_pruning_path(PlannerInfo* root, RelOptInfo* parent, List* tables, List* values);

// Part of the node's state, which starts out zeroed.
class SourcePruner {
  public:
    // Prunes by what is known for the whole execution: parameters and stable functions.
    void begin(const CustomScan& plan, int sources, EState* executor, int flags);
    const Bitmapset* remaining() const { return remaining_; }

    // Those of the remaining sources that the values of outer queries and subqueries leave.
    Bitmapset* select();

    void rescan(const Bitmapset* changed_parameters);
    void end();

  private:
    PlanState* append_;
    Bitmapset* remaining_;
};

} // namespace plwah::planner
