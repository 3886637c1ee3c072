// The checks on tables and indexes that PlwahScan and PlwahAggregate have in common. The planner
// has locked these relations already. All functions may ereport.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

// The table's plwah indexes, usable or not.
List* plwah_indexes(RelOptInfo* table);

// The children of a partitioned or inherited table or of a UNION ALL, without those that were
// pruned or excluded.
List* live_members(PlannerInfo* root, RelOptInfo* parent);

// The reason why neither node can read the table, or null if they can.
const char* table_rejection(PlannerInfo* root, RelOptInfo* table);

// Whether the index has every row that the query wants from its table.
bool covers_query(const IndexOptInfo* index);

// Says at DEBUG1 why a node was not offered.
void log_not_offered(const char* node, PlannerInfo* root, RelOptInfo* table, const char* reason);

} // namespace plwah::planner
