// The two plan nodes, as the executor starts them. The planner finds them by their names.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::executor {

extern const CustomScanMethods scan_plan_methods;
extern const CustomScanMethods aggregate_plan_methods;

// A PlwahScan without a scan relation is one that joins.
Node* make_join_scan_state();

inline void register_nodes() {
    RegisterCustomScanMethods(&scan_plan_methods);
    RegisterCustomScanMethods(&aggregate_plan_methods);
}

} // namespace plwah::executor
