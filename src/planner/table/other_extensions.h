// Standing back from a relation that another extension has given a meaning of its own, as
// TimescaleDB does by keeping a chunk's compressed rows in another table. This goes by what the
// extension has done in the planner, and not by its name. All functions may ereport.
#pragma once

#include "pg/plan/planning.h"

extern "C" {
#include "optimizer/paths.h"
}

namespace plwah::planner {

// The hook that adds PlwahScan. Any that was installed later sees a table's paths after it.
inline set_rel_pathlist_hook_type own_pathlist_hook = nullptr;

// The reason why a heap has to be left to PostgreSQL's own scans, or null.
const char* rejection_for_other_extensions(PlannerInfo* root, const RelOptInfo* table);

// Whether the planner still has a way of its own to group rows or to make them distinct. An
// extension that has replaced them all may add groups, as one that fills gaps in a series does.
bool has_ordinary_path(const RelOptInfo* upper);

} // namespace plwah::planner
