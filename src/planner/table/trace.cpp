#include "planner/table/trace.h"

#include "pg/list.h"
#include "planner/aggregate/plan.h"
#include "planner/scan/plan.h"

extern "C" {
#include "parser/parsetree.h"
#include "tcop/tcopprot.h"
}

#include <utility>

namespace plwah::planner {

namespace {

// An inquiry travels with its query as an empty list of parameters that has this hook. A global
// variable would also be seen by the queries of any function that the planner evaluates.
ParamExternData* fetch_no_parameter(ParamListInfo /*list*/, int /*number*/, bool /*speculative*/,
                                    ParamExternData* workspace) {
    *workspace = {};
    return workspace;
}

Inquiry* inquiry_of(const PlannerInfo* root) {
    const ParamListInfoData* const list = root->glob->boundParams;
    return list != nullptr && list->paramFetch == fetch_no_parameter
               ? static_cast<Inquiry*>(list->paramFetchArg)
               : nullptr;
}

// Whether the relation is a partition or a child of another table, as opposed to an arm of a UNION.
bool is_part_of_table(PlannerInfo* root, const RelOptInfo* rel) {
    return rel->reloptkind == RELOPT_OTHER_MEMBER_REL &&
           planner_rt_fetch(root->append_rel_array[rel->relid]->parent_relid, root)->rtekind ==
               RTE_RELATION;
}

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

// Finishing a plan renumbers its AppendRelInfos in place, and drops their lists of columns.
struct SavedChildren {
    PlannerInfo* root;
    List* append_rel_list;

    void restore() const {
        root->append_rel_list = append_rel_list;
        for (AppendRelInfo* const child : pg::items<AppendRelInfo>(append_rel_list))
            root->append_rel_array[child->child_relid] = child;
    }
};

List* plans_below(Plan* plan) {
    switch (nodeTag(plan)) {
    case T_Append:
        return castNode(Append, plan)->appendplans;
    case T_MergeAppend:
        return castNode(MergeAppend, plan)->mergeplans;
    case T_SubqueryScan:
        return list_make1(castNode(SubqueryScan, plan)->subplan);
    case T_CustomScan:
        return castNode(CustomScan, plan)->custom_plans;
    default:
        return list_make2(plan->lefttree, plan->righttree);
    }
}

bool is_source_node(const Plan* plan) {
    return (is_custom_node(plan, aggregate_name) || is_custom_node(plan, scan_name)) &&
           reinterpret_cast<const Scan*>(plan)->scanrelid == 0;
}

// The place in the plan's range table of the table that a node reads, or 0.
::Index table_read_by(Plan* plan) {
    if (is_source_node(plan)) {
        List* const outputs = castNode(CustomScan, plan)->custom_scan_tlist;
        return castNode(Var, llast_node(TargetEntry, outputs)->expr)->varno;
    }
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

Inquiry::Inquiry(Query* query, const char* source) {
    ParamListInfo marker = makeParamList(0);
    marker->paramFetch = fetch_no_parameter;
    marker->paramFetchArg = this;
    plan_ = pg_plan_query(query, source, CURSOR_OPT_PARALLEL_OK, marker);

    // A statement that can be rewritten may have been planned twice.
    for (TableUse* const use : pg::items<TableUse>(std::exchange(uses_, NIL)))
        if (use->root->glob->finalrtable == plan_->rtable)
            uses_ = lappend(uses_, use);
    for (const SavedChildren* const children : pg::items<SavedChildren>(saved_children_))
        children->restore();
    find_readers(plan_->planTree);
    for (Plan* const subplan : pg::items<Plan>(plan_->subplans))
        find_readers(subplan);
    List* visited = list_copy(grouping_levels_);
    for (PlannerInfo* const level : pg::items<PlannerInfo>(grouping_levels_))
        assign_grouping_level(level, level, &visited);
}

void Inquiry::find_readers(Plan* plan) {
    check_stack_depth();
    if (plan == nullptr)
        return;
    if (table_read_by(plan) != 0)
        readers_ = lappend(readers_, plan);
    for (Plan* const child : pg::items<Plan>(plans_below(plan)))
        find_readers(child);
}

// Descends from a level that groups, as far as the next levels that do.
void Inquiry::assign_grouping_level(PlannerInfo* level, PlannerInfo* root, List** visited) {
    check_stack_depth();
    for (TableUse* const use : pg::items<TableUse>(uses_))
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

List* Inquiry::outcomes(const char* node, const RelOptInfo* table) const {
    List* found = NIL;
    for (Outcome* const outcome : pg::items<Outcome>(outcomes_))
        if (outcome->table == table && strcmp(outcome->node, node) == 0)
            found = lappend(found, outcome);
    return found;
}

// The final range table has shallow copies of the entries of all levels, under other numbers. Each
// copy still points to the alias of its original.
Plan* Inquiry::reader_of(PlannerInfo* root, const RelOptInfo* table) const {
    const Alias* const alias = planner_rt_fetch(table->relid, root)->eref;
    for (Plan* const reader : pg::items<Plan>(readers_))
        if (rt_fetch(table_read_by(reader), plan_->rtable)->eref == alias)
            return reader;
    return nullptr;
}

void Inquiry::note_table(PlannerInfo* root, RelOptInfo* table) {
    Inquiry* const inquiry = inquiry_of(root);
    if (inquiry == nullptr || table->rtekind != RTE_RELATION || is_part_of_table(root, table))
        return;
    inquiry->uses_ = lappend(inquiry->uses_, new (palloc(sizeof(TableUse))) TableUse{root, table});
    inquiry->save_children(root);
}

void Inquiry::save_children(PlannerInfo* root) {
    for (const SavedChildren* const children : pg::items<SavedChildren>(saved_children_))
        if (children->root == root)
            return;
    auto* const copy = static_cast<List*>(copyObjectImpl(root->append_rel_list));
    saved_children_ =
        lappend(saved_children_, new (palloc(sizeof(SavedChildren))) SavedChildren{root, copy});
}

void Inquiry::note_grouping(PlannerInfo* root) {
    if (Inquiry* const inquiry = inquiry_of(root))
        inquiry->grouping_levels_ = list_append_unique_ptr(inquiry->grouping_levels_, root);
}

void Inquiry::note_outcome(PlannerInfo* root, const Outcome& outcome) {
    if (Inquiry* const inquiry = inquiry_of(root))
        inquiry->outcomes_ =
            lappend(inquiry->outcomes_, new (palloc(sizeof(Outcome))) Outcome(outcome));
}

} // namespace plwah::planner
