// The two plan nodes, as the executor starts them. The planner finds them by their names.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::executor {

extern const CustomScanMethods scan_plan_methods;
extern const CustomScanMethods aggregate_plan_methods;

inline void register_nodes() {
    RegisterCustomScanMethods(&scan_plan_methods);
    RegisterCustomScanMethods(&aggregate_plan_methods);
}

} // namespace plwah::executor
