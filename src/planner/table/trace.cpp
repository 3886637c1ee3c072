#include "planner/table/trace.h"

#include "pg/list.h"

extern "C" {
#include "parser/parsetree.h"
#include "tcop/tcopprot.h"
}

#include <utility>

namespace plwah::planner {

namespace {

// A trace travels with its query as an empty list of parameters that has this hook. A global
// variable would also be seen by the queries of any function that the planner evaluates.
ParamExternData* fetch_no_parameter(ParamListInfo /*list*/, int /*number*/, bool /*speculative*/,
                                    ParamExternData* workspace) {
    *workspace = {};
    return workspace;
}

PlannerTrace* trace_of(const PlannerInfo* root) {
    const ParamListInfoData* const list = root->glob->boundParams;
    return list != nullptr && list->paramFetch == fetch_no_parameter
               ? static_cast<PlannerTrace*>(list->paramFetchArg)
               : nullptr;
}

// Whether the relation is a partition or a child of another table, as opposed to an arm of a UNION.
bool is_part_of_table(PlannerInfo* root, const RelOptInfo* rel) {
    return rel->reloptkind == RELOPT_OTHER_MEMBER_REL &&
           planner_rt_fetch(root->append_rel_array[rel->relid]->parent_relid, root)->rtekind ==
               RTE_RELATION;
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

} // namespace

PlannedStmt* PlannerTrace::plan(Query* query, const char* source) {
    ParamListInfo marker = makeParamList(0);
    marker->paramFetch = fetch_no_parameter;
    marker->paramFetchArg = this;
    PlannedStmt* const plan = pg_plan_query(query, source, CURSOR_OPT_PARALLEL_OK, marker);

    // A statement that can be rewritten may have been planned twice.
    for (TableUse* const use : pg::items<TableUse>(std::exchange(uses_, NIL)))
        if (use->root->glob->finalrtable == plan->rtable)
            uses_ = lappend(uses_, use);
    for (const SavedChildren* const children : pg::items<SavedChildren>(saved_children_))
        children->restore();
    return plan;
}

List* PlannerTrace::outcomes(const char* node, const RelOptInfo* table) const {
    List* found = NIL;
    for (Outcome* const outcome : pg::items<Outcome>(outcomes_))
        if (outcome->table == table && strcmp(outcome->node, node) == 0)
            found = lappend(found, outcome);
    return found;
}

void PlannerTrace::note_table(PlannerInfo* root, RelOptInfo* table) {
    PlannerTrace* const trace = trace_of(root);
    if (trace == nullptr || table->rtekind != RTE_RELATION || is_part_of_table(root, table))
        return;
    trace->uses_ = lappend(trace->uses_, new (palloc(sizeof(TableUse))) TableUse{root, table});
    trace->save_children(root);
}

void PlannerTrace::save_children(PlannerInfo* root) {
    for (const SavedChildren* const children : pg::items<SavedChildren>(saved_children_))
        if (children->root == root)
            return;
    auto* const copy = static_cast<List*>(copyObjectImpl(root->append_rel_list));
    saved_children_ =
        lappend(saved_children_, new (palloc(sizeof(SavedChildren))) SavedChildren{root, copy});
}

void PlannerTrace::note_grouping(PlannerInfo* root) {
    if (PlannerTrace* const trace = trace_of(root))
        trace->grouping_levels_ = list_append_unique_ptr(trace->grouping_levels_, root);
}

void PlannerTrace::note_outcome(PlannerInfo* root, const Outcome& outcome) {
    if (PlannerTrace* const trace = trace_of(root))
        trace->outcomes_ =
            lappend(trace->outcomes_, new (palloc(sizeof(Outcome))) Outcome(outcome));
}

} // namespace plwah::planner
