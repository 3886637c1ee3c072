#include "planner/hooks.h"

#include "pg/statement.h"
#include "planner/aggregate_plan.h"
#include "planner/inquiry.h"
#include "planner/join_scan_plan.h"
#include "planner/scan_plan.h"
#include "planner/window_totals.h"
#include "planner/wrappers.h"

extern "C" {
#include "optimizer/geqo.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
}

#include <algorithm>
#include <utility>

namespace plwah::planner {

namespace {

planner_hook_type next_planner_hook = nullptr;
set_rel_pathlist_hook_type next_pathlist_hook = nullptr;
join_search_hook_type next_join_search_hook = nullptr;
create_upper_paths_hook_type next_upper_paths_hook = nullptr;

// The planner may take a window to return its first rows early, which one over all rows cannot.
// This is the cost of a plan if no LIMIT saved anything.
Cost cost_of_all_rows(const Plan* plan) {
    Cost cost = 0;
    for (; plan != nullptr; plan = IsA(plan, SubqueryScan)
                                       ? reinterpret_cast<const SubqueryScan*>(plan)->subplan
                                       : plan->lefttree)
        cost = std::max(cost, plan->total_cost);
    return cost;
}

// A statement loses its wrappers and its windows only if PlwahAggregate gains by that. Each total,
// and each reader of a WITH clause, then finds the rows anew, so the costs decide.
PlannedStmt* on_query(Query* query, const char* text, int options, ParamListInfo parameters) {
    const auto plan = [&](Query* statement) {
        return (next_planner_hook != nullptr ? next_planner_hook : standard_planner)(
            statement, text, options, parameters);
    };
    if (!enable_aggregate)
        return plan(query);
    const int totals = count_window_totals(query);
    if (totals == 0 && find_wrappers(query, parameters).empty())
        return plan(query);

    auto* const copy = static_cast<Query*>(copyObjectImpl(query));
    rewrite_window_totals(copy);
    const Wrappers wrappers = find_wrappers(copy, parameters);
    wrappers.remove();
    const std::uint64_t made_before = aggregate_plans_made;
    PlannedStmt* const rewritten = plan(copy);
    if (aggregate_plans_made == made_before)
        return plan(query);
    if (wrappers.with_clauses == NIL && totals <= 1)
        return rewritten;
    PlannedStmt* const written = plan(query);
    if (const int fewer = pg::disabled_nodes(written) - pg::disabled_nodes(rewritten); fewer != 0)
        return fewer > 0 ? rewritten : written;
    const Cost limit =
        totals > 0 ? cost_of_all_rows(written->planTree) : written->planTree->total_cost;
    return rewritten->planTree->total_cost < limit ? rewritten : written;
}

void on_table_paths(PlannerInfo* root, RelOptInfo* rel, ::Index rti, RangeTblEntry* entry) {
    if (next_pathlist_hook != nullptr)
        next_pathlist_hook(root, rel, rti, entry);
    Inquiry::note_table(root, rel);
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
    Inquiry::note_grouping(root);
    if (enable_aggregate)
        add_aggregate_paths(root, stage, input, output, static_cast<GroupPathExtraData*>(extra));
}

} // namespace

void install_hooks() {
    next_planner_hook = std::exchange(planner_hook, on_query);
    next_pathlist_hook = std::exchange(set_rel_pathlist_hook, on_table_paths);
    next_join_search_hook = std::exchange(join_search_hook, on_join_search);
    next_upper_paths_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
}

} // namespace plwah::planner
