// A page with its total: `SELECT ..., count(*) OVER () FROM t WHERE ... ORDER BY ... LIMIT 20`.
//
// A window function needs all the rows before it returns the first. But an aggregate over a window
// of all rows is just a subquery with the same FROM and WHERE. Written so, the total can come from
// PlwahAggregate, and the page from a scan that stops early.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// Whether the statement has a page whose totals need nothing but the columns of one plwah index.
// May ereport.
bool has_window_totals(Query* statement);

// Rewrites all such pages. The statement must not call a volatile function. May ereport.
void rewrite_window_totals(Query* statement);

} // namespace plwah::planner
