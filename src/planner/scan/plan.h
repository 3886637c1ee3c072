// PlwahScan: what planning hands to execution.
#pragma once

#include "planner/table/tables.h"

namespace plwah::planner {

// The items of custom_private. custom_exprs holds the index's clauses, and then the values.
enum ScanField {
    scan_index,
    scan_steps,
    scan_clause_count,
    scan_implied,    // the positions of those clauses that a filter implies
    scan_index_only, // the attributes to make rows from, or null if rows come from the heap
    scan_sort_keys,  // null if rows come in heap order
    scan_first_round // the rows that a scan with sort keys expects to need
};

void add_scan_paths(PlannerInfo* root, RelOptInfo* table);

} // namespace plwah::planner
