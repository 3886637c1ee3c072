// What offering PlwahScan means for the paths that PostgreSQL has made for the same table.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

// A bitmap index scan computes its values before it reads a row, and so can raise an error that a
// sequential scan would not; and a deep tree of bitmaps takes minutes to plan. This replaces such
// paths with those that the table would have without its plwah indexes.
void replace_harmful_bitmap_paths(PlannerInfo* root, RelOptInfo* table);

// Adds a path of PlwahScan's.
//
// For a nested loop over an Append, PostgreSQL needs a path with the loop's parameters from each
// member. It can add parameters to its own paths, but not to a custom one. So in a member of an
// Append that may be joined, this path displaces none of the others.
//
// Nor does a path with parameters. Where a nested loop stops at the first match, as for EXISTS,
// PostgreSQL knows only of its own index scans that a probe without a match is cheap. It charges a
// custom scan for all of its rows, and would rather read the whole table for a hash join.
void add_scan_path(PlannerInfo* root, RelOptInfo* table, Path* path);

// The same for a member that is itself an Append: gives it back the paths that it would have if its
// own members had no PlwahScan.
void keep_ordinary_append_paths(PlannerInfo* root, RelOptInfo* parent);

} // namespace plwah::planner
