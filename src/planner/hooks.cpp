#include "planner/hooks.h"

#include "planner/aggregate_plan.h"
#include "planner/inquiry.h"
#include "planner/scan_plan.h"
#include "planner/window_totals.h"

extern "C" {
#include "optimizer/paths.h"
#include "optimizer/planner.h"
}

#include <utility>

namespace plwah::planner {

namespace {

planner_hook_type next_planner_hook = nullptr;
set_rel_pathlist_hook_type next_pathlist_hook = nullptr;
create_upper_paths_hook_type next_upper_paths_hook = nullptr;

PlannedStmt* on_query(Query* query, const char* text, int options, ParamListInfo parameters) {
    if (enable_aggregate)
        rewrite_window_totals(query);
    return (next_planner_hook != nullptr ? next_planner_hook
                                         : standard_planner)(query, text, options, parameters);
}

void on_table_paths(PlannerInfo* root, RelOptInfo* rel, ::Index rti, RangeTblEntry* entry) {
    if (next_pathlist_hook != nullptr)
        next_pathlist_hook(root, rel, rti, entry);
    Inquiry::note_table(root, rel);
    if (enable_scan)
        add_scan_paths(root, rel);
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
    if (next_upper_paths_hook != nullptr)
        next_upper_paths_hook(root, stage, input, output, extra);
    if (stage != UPPERREL_GROUP_AGG && stage != UPPERREL_DISTINCT)
        return;
    Inquiry::note_grouping(root);
    if (enable_aggregate)
        add_aggregate_paths(root, stage, input, output, static_cast<GroupPathExtraData*>(extra));
}

} // namespace

void install_hooks() {
    next_planner_hook = std::exchange(planner_hook, on_query);
    next_pathlist_hook = std::exchange(set_rel_pathlist_hook, on_table_paths);
    next_upper_paths_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
}

} // namespace plwah::planner
