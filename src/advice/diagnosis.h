// Puts into words why a query reads a table as it does, and what would let plwah do more of the
// work.
#pragma once

#include "planner/table/trace.h"

namespace plwah::planner {

struct Finding {
    const char* node;
    bool used;          // whether the plan has the node
    const char* reason; // why not or, if it has, what the node leaves undone; null if nothing
    const char* hint;   // may be null
};

// The Findings about PlwahAggregate, if the table's rows are aggregated, and then about PlwahScan,
// unless PlwahAggregate is used. There are none if the plan does not read the table. May ereport.
List* diagnose(const Inquiry& inquiry, const TableUse& use);

} // namespace plwah::planner
