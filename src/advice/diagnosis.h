// Puts into words why a query reads a table as it does, and what would let plwah do more of the
// work.
#pragma once

#include "advice/traced_plan.h"

namespace plwah::advice {

struct Finding {
    const char* node;
    bool used;          // whether the plan has the node
    const char* reason; // why not or, if it has, what the node leaves undone; null if nothing
    const char* hint;   // may be null
};

// The Findings about PlwahAggregate, if the table's rows are aggregated, and then about PlwahScan,
// unless PlwahAggregate is used. There are none if the plan does not read the table. May ereport.
List* diagnose(const TracedPlan& traced, const TableUse& use);

} // namespace plwah::advice
