// Planning a statement with the rewrites of fences.h and window_totals.h, if they pay.
// docs/internals/rewrites.md argues that they change no result and add no error.
#pragma once

#include "pg/plan/planning.h"

extern "C" {
#include "optimizer/planner.h"
}

namespace plwah::planner {

// Each reader of a WITH query, and each total of a page, gets a copy of a part of the statement.
// This bounds how much the statement can grow.
constexpr int max_copies = 32;

PlannedStmt* plan_with_rewrites(planner_hook_type plan, Query* statement, const char* text,
                                int options, ParamListInfo parameters);

} // namespace plwah::planner
