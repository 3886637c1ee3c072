// A page with its total: `SELECT ..., count(*) OVER () FROM t WHERE ... ORDER BY ... LIMIT 20`.
//
// A window function needs all the rows before it returns the first. But an aggregate over a window
// of all rows is just a subquery with the same FROM and WHERE. Written so, the total can come from
// PlwahAggregate, and the page from a scan that stops early.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

// Rewrites the query and its subqueries, before they are planned, where all that the totals need is
// in one plwah index. May ereport.
void rewrite_window_totals(Query* query);

// How many totals that would rewrite.
int count_window_totals(Query* query);

} // namespace plwah::planner
