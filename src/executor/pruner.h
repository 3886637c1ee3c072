// Runs the Append that tells a node which partitions to read; planner/source/pruning.h
// explains it. All functions here may ereport.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::executor {

// Part of the node's state, which starts out zeroed.
class TablePruner {
  public:
    // Prunes by what is known for the whole execution: parameters and stable functions.
    // Without an Append, all tables remain.
    void begin(Plan* append, int tables, EState* executor, int flags);
    bool has_append() const { return append_ != nullptr; }
    const Bitmapset* remaining() const { return remaining_; }

    // Those of the remaining tables that the values of outer queries and subqueries leave.
    Bitmapset* select();

    void rescan(const Bitmapset* changed_parameters);
    void end();

  private:
    PlanState* append_;
    Bitmapset* remaining_;
};

} // namespace plwah::executor
