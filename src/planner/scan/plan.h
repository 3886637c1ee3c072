// The paths of PlwahScan.
#pragma once

#include "planner/table/tables.h"

namespace plwah::planner {

// Those that read one table.
void add_scan_paths(PlannerInfo* root, RelOptInfo* table);

// The one that joins, for the relation of all the tables of a query level.
void add_join_scan_path(PlannerInfo* root, RelOptInfo* whole);

} // namespace plwah::planner
