// The checks on tables and indexes that PlwahScan and PlwahAggregate have in common. The planner
// has locked these relations already. All functions may ereport.
#pragma once

#include "pg/plan/planning.h"
#include "planner/table/rejection.h"

namespace plwah::planner {

constexpr const char* scan_name = "PlwahScan";
constexpr const char* aggregate_name = "PlwahAggregate";

// The table's plwah indexes, usable or not.
List* plwah_indexes(RelOptInfo* table);

// For a query that is yet to be planned: whether a valid plwah index has all the columns, which are
// numbered as by pull_varattnos. A table that Citus has distributed counts as having none.
bool has_index_with(const RangeTblEntry* entry, const Bitmapset* columns);

// The children of a partitioned or inherited table or of a UNION ALL, without those that were
// pruned or excluded.
List* live_members(PlannerInfo* root, RelOptInfo* parent);

// The tables that hold a relation's rows, without those that were pruned or excluded.
List* leaf_tables(PlannerInfo* root, RelOptInfo* rel);

// The reason why neither node can read the table, or null if they can.
const char* table_rejection(PlannerInfo* root, RelOptInfo* table);

// Whether the index has every row that the query wants from its table.
bool covers_query(const IndexOptInfo* index);

// The Rejection of an index that does not.
Rejection uncovered_query(const IndexOptInfo* index);

// Tells plwah_why_not, and the log at DEBUG1, why a node was not offered, or else that it was.
void report_outcome(const char* node, PlannerInfo* root, RelOptInfo* table,
                    const Rejection& rejection);

} // namespace plwah::planner
