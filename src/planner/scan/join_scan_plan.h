// A PlwahScan that joins: what planning hands to execution.
//
// It is a node with sources, whose custom_scan_tlist holds what the join has to supply.
#pragma once

#include "planner/source/node.h"
#include "planner/source/source.h"

namespace plwah::planner {

enum JoinScanField { join_scan_outputs = first_own_node_field }; // a tree for each

// Where one of a source's columns comes from.
struct ScanColumn {
    int column;
    AttrNumber in_table;
    Attribute in_index; // if the source can make rows from row values
};

enum JoinScanSourceField {
    source_column_count = first_own_source_field,
    source_own_columns, // of ScanColumn
    source_is_index_only
};

// For the relation that joins all the tables of a query level.
void add_join_scan_path(PlannerInfo* root, RelOptInfo* whole);

} // namespace plwah::planner
