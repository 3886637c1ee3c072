#include "planner/hooks.h"

#include "planner/aggregate/plan.h"
#include "planner/rewrite/rewrites.h"
#include "planner/scan/ordinary_paths.h"
#include "planner/scan/plan.h"
#include "planner/table/other_extensions.h"
#include "planner/table/trace.h"

extern "C" {
#include "optimizer/geqo.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
}

#include <utility>

namespace plwah::planner {

namespace {

planner_hook_type next_planner_hook = nullptr;
get_relation_info_hook_type next_table_info_hook = nullptr;
set_rel_pathlist_hook_type next_pathlist_hook = nullptr;
join_search_hook_type next_join_search_hook = nullptr;
create_upper_paths_hook_type next_upper_paths_hook = nullptr;

PlannedStmt* on_statement(Query* statement, const char* text, int options,
                          ParamListInfo parameters) {
    const planner_hook_type plan =
        next_planner_hook != nullptr ? next_planner_hook : standard_planner;
    return enable_aggregate ? plan_with_rewrites(plan, statement, text, options, parameters)
                            : plan(statement, text, options, parameters);
}

void on_table_info(PlannerInfo* root, Oid relation, bool is_parent, RelOptInfo* table) {
    if (next_table_info_hook != nullptr)
        next_table_info_hook(root, relation, is_parent, table);
    limit_bitmap_search(root, table);
}

void on_table_paths(PlannerInfo* root, RelOptInfo* rel, ::Index rti, RangeTblEntry* entry) {
    if (next_pathlist_hook != nullptr)
        next_pathlist_hook(root, rel, rti, entry);
    PlannerTrace::note_table(root, rel);
    if (enable_scan)
        add_scan_paths(root, rel);
}

// The hook for a join's paths would be called for every way to make it from two parts. This one is
// called once, but has to make the planner's own choice of search.
RelOptInfo* on_join_search(PlannerInfo* root, int count, List* relations) {
    const join_search_hook_type search = next_join_search_hook != nullptr ? next_join_search_hook
                                         : enable_geqo && count >= geqo_threshold
                                             ? geqo
                                             : standard_join_search;
    RelOptInfo* const joined = search(root, count, relations);
    if (enable_scan && bms_is_subset(root->all_baserels, joined->relids))
        add_join_scan_path(root, joined);
    return joined;
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
    if (next_upper_paths_hook != nullptr)
        next_upper_paths_hook(root, stage, input, output, extra);
    if (stage != UPPERREL_GROUP_AGG && stage != UPPERREL_DISTINCT)
        return;
    PlannerTrace::note_grouping(root);
    if (enable_aggregate && has_ordinary_path(output))
        add_aggregate_paths(root, stage, input, output, static_cast<GroupPathExtraData*>(extra));
}

} // namespace

void install_hooks() {
    next_planner_hook = std::exchange(planner_hook, on_statement);
    next_table_info_hook = std::exchange(get_relation_info_hook, on_table_info);
    next_pathlist_hook = std::exchange(set_rel_pathlist_hook, on_table_paths);
    own_pathlist_hook = on_table_paths;
    next_join_search_hook = std::exchange(join_search_hook, on_join_search);
    next_upper_paths_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
}

} // namespace plwah::planner
