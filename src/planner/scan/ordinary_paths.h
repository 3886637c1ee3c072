// Keeping PostgreSQL's own paths for a table usable beside PlwahScan, so that a plwah index never
// costs a query an error or a plan that it would otherwise have had. All of these may ereport.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// Before PostgreSQL makes the table's paths: keeps it from trying bitmap scans of plwah indexes for
// a query with very many ORs. PlwahScan takes those in linear time.
void limit_bitmap_search(const PlannerInfo* root, RelOptInfo* table);

// The others are called from set_rel_pathlist_hook.

// A bitmap index scan computes its values before it reads a row, and rechecks a row before it
// filters it, so it can raise an error that a sequential scan would not; and a deep tree of bitmaps
// takes minutes to plan. This replaces such paths with those that the table would have without its
// plwah indexes.
void replace_unsafe_bitmap_paths(PlannerInfo* root, RelOptInfo* table);

// Removes the bitmap scans of a plwah index that combines_joins tells of.
void drop_combined_probes(const PlannerInfo* root, RelOptInfo* table);

// Adds a PlwahScan path. add_path would discard the paths that it dominates, so in two cases it is
// appended to the list instead.
//
// The first is a member of an Append that may be joined. For a nested loop over the Append,
// PostgreSQL needs a path with the loop's parameters from each member, and it can add parameters to
// its own paths but not to a custom one.
//
// The second is a parameterized path. Where a nested loop stops at the first match, as for EXISTS,
// PostgreSQL knows only of its own index scans that a probe without a match is cheap. It charges a
// custom scan for all of its rows, and would rather read the whole table for a hash join.
void add_scan_path(PlannerInfo* root, RelOptInfo* table, Path* path);

// The same for a member that is itself an Append: gives it back the paths that it would have if its
// own members had no PlwahScan.
void keep_ordinary_append_paths(PlannerInfo* root, RelOptInfo* parent);

} // namespace plwah::planner
