// The sink of a PlwahScan that joins: returns the rows of its pipelines one by one.
#pragma once

#include "executor/node_state.h"

namespace plwah::executor {

// Goes through the tables, once for each combination of the build sides' parts.
class RowSink {
  public:
    RowSink(NodeState& node, const planner::ScanPlan& plan);
    ~RowSink();

    // The values are good until the next call, and may lie in the node's context for a row.
    bool next(Datum* values, bool* nulls);

  private:
    class OfTable;

    NodeState& node_;
    const planner::ScanPlan& plan_;
    Vector<std::size_t> selected_;
    std::size_t upcoming_ = 0;
    pg::Context table_context_{"plwah table"};
    pg::Owned<OfTable> table_;
};

} // namespace plwah::executor
