#include "advice/traced_plan.h"

#include "pg/list.h"
#include "planner/source/node.h"

extern "C" {
#include "parser/parsetree.h"
}

namespace plwah::advice {

using namespace planner;

namespace {

// The level of the query that computes a subquery or a WITH query in FROM, or null for all else.
PlannerInfo* level_behind(PlannerInfo* root, const RelOptInfo* rel) {
    const RangeTblEntry* const entry = planner_rt_fetch(rel->relid, root);
    if (entry->rtekind != RTE_CTE || entry->self_reference)
        return rel->subroot;
    for (::Index up = 0; up < entry->ctelevelsup; ++up)
        root = root->parent_root;
    for (int at = 0; at < list_length(root->cte_plan_ids); ++at) {
        const int plan = list_nth_int(root->cte_plan_ids, at);
        const char* const name = list_nth_node(CommonTableExpr, root->parse->cteList, at)->ctename;
        if (plan > 0 && strcmp(name, entry->ctename) == 0)
            return static_cast<PlannerInfo*>(list_nth(root->glob->subroots, plan - 1));
    }
    return nullptr;
}

bool is_source_node(const Plan* plan) {
    return (is_custom_node(plan, aggregate_name) || is_custom_node(plan, scan_name)) &&
           reinterpret_cast<const Scan*>(plan)->scanrelid == 0;
}

// The place in the plan's range table of the table that a node reads, or 0.
::Index table_read_by(Plan* plan) {
    if (is_source_node(plan))
        return linitial_node(
                   Var, pg::unpack<NodePlan>(packed_in(castNode(CustomScan, plan))).named_table)
            ->varno;
    switch (nodeTag(plan)) {
    case T_SeqScan:
    case T_SampleScan:
    case T_IndexScan:
    case T_IndexOnlyScan:
    case T_BitmapHeapScan:
    case T_TidScan:
    case T_TidRangeScan:
    case T_ForeignScan:
    case T_CustomScan:
        return reinterpret_cast<Scan*>(plan)->scanrelid;
    default:
        return 0;
    }
}

} // namespace

bool is_custom_node(const Plan* plan, const char* name) {
    return plan != nullptr && IsA(plan, CustomScan) &&
           strcmp(reinterpret_cast<const CustomScan*>(plan)->methods->CustomName, name) == 0;
}

TracedPlan::TracedPlan(Query* query, const char* source) : plan_(trace_.plan(query, source)) {
    find_readers(plan_->planTree);
    for (Plan* const subplan : pg::items<Plan>(plan_->subplans))
        find_readers(subplan);
    List* visited = list_copy(trace_.grouping_levels());
    for (PlannerInfo* const level : pg::items<PlannerInfo>(trace_.grouping_levels()))
        assign_grouping_level(level, level, &visited);
}

void TracedPlan::find_readers(Plan* plan) {
    check_stack_depth();
    if (plan == nullptr)
        return;
    if (table_read_by(plan) != 0)
        readers_ = lappend(readers_, plan);
    for (Plan* const child : pg::items<Plan>(pg::plans_below(plan)))
        find_readers(child);
}

// Descends from a level that groups, as far as the next levels that do.
void TracedPlan::assign_grouping_level(PlannerInfo* level, PlannerInfo* root, List** visited) {
    check_stack_depth();
    for (TableUse* const use : pg::items<TableUse>(trace_.table_uses()))
        if (use->root == root)
            use->grouping_level = level;
    for (int relid = 1; relid < root->simple_rel_array_size; ++relid) {
        const RelOptInfo* const rel = root->simple_rel_array[relid];
        PlannerInfo* const below = rel != nullptr ? level_behind(root, rel) : nullptr;
        if (below != nullptr && !list_member_ptr(*visited, below)) {
            *visited = lappend(*visited, below);
            assign_grouping_level(level, below, visited);
        }
    }
}

// The final range table has shallow copies of the entries of all levels, under other numbers. Each
// copy still points to the alias of its original.
Plan* TracedPlan::reader_of(PlannerInfo* root, const RelOptInfo* table) const {
    const Alias* const alias = planner_rt_fetch(table->relid, root)->eref;
    for (Plan* const reader : pg::items<Plan>(readers_))
        if (rt_fetch(table_read_by(reader), plan_->rtable)->eref == alias)
            return reader;
    return nullptr;
}

} // namespace plwah::advice
