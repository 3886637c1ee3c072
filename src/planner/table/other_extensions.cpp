#include "planner/table/other_extensions.h"

#include "pg/list.h"
#include "planner/table/tables.h"

extern "C" {
#include "optimizer/pathnode.h"
}

namespace plwah::planner {

namespace {

// A relation's paths get these steps on top once it is known to be all that the query scans.
Path* below_final_steps(Path* path) {
    switch (nodeTag(path)) {
    case T_ProjectionPath:
        return below_final_steps(castNode(ProjectionPath, path)->subpath);
    case T_ProjectSetPath:
        return below_final_steps(castNode(ProjectSetPath, path)->subpath);
    case T_GatherPath:
        return below_final_steps(castNode(GatherPath, path)->subpath);
    case T_GatherMergePath:
        return below_final_steps(castNode(GatherMergePath, path)->subpath);
    case T_SortPath:
    case T_IncrementalSortPath:
        return below_final_steps(reinterpret_cast<SortPath*>(path)->subpath);
    default:
        return path;
    }
}

bool scans_heap(Path* path) {
    switch (path->pathtype) {
    case T_SeqScan:
    case T_IndexScan:
    case T_IndexOnlyScan:
    case T_BitmapHeapScan:
    case T_TidScan:
    case T_TidRangeScan:
        return true;
    case T_CustomScan:
        return strcmp(castNode(CustomPath, path)->methods->CustomName, scan_name) == 0;
    default:
        return false;
    }
}

// Whether the path only puts together the rows of a parent's members. An extension may have an
// Append of its own, as TimescaleDB does to skip chunks at run time.
bool appends_members(Path* path) {
    List* const parts = IsA(path, AppendPath)        ? castNode(AppendPath, path)->subpaths
                        : IsA(path, MergeAppendPath) ? castNode(MergeAppendPath, path)->subpaths
                        : IsA(path, CustomPath)      ? castNode(CustomPath, path)->custom_paths
                                                     : NIL;
    for (Path* const part : pg::items<Path>(parts))
        if (part->parent == path->parent && !appends_members(below_final_steps(part)))
            return false;
    return parts != NIL;
}

bool has_path(const RelOptInfo* rel, bool (*test)(Path*)) {
    for (Path* const path : pg::items<Path>(rel->pathlist))
        if (below_final_steps(path)->parent == rel && test(below_final_steps(path)))
            return true;
    return false;
}

// All the paths of a relation give the same rows. So an extension that keeps some rows elsewhere
// has to remove every plain scan of the heap, and one that is left proves that the heap has them
// all. If such an extension's hook has yet to run, it will remove or complete a PlwahScan too.
bool heap_has_all_rows(PlannerInfo* root, const RelOptInfo* table) {
    if (!has_path(table, scans_heap))
        return false;
    for (const RelOptInfo* rel = table; rel->reloptkind == RELOPT_OTHER_MEMBER_REL;) {
        rel =
            find_base_rel(root, static_cast<int>(root->append_rel_array[rel->relid]->parent_relid));
        // A parent gets its paths after its members do.
        if (rel->pathlist != NIL && !has_path(rel, appends_members))
            return false;
    }
    return true;
}

// PostgreSQL uses fdw_private only for foreign tables. On a heap, it shows that another extension
// has a hand in planning the table, and may expect its scans to be PostgreSQL's own.
const char* rejection_of_managed_table(PlannerInfo* root, const RelOptInfo* table) {
    if (table->fdw_private == nullptr)
        return nullptr;
    // TimescaleDB looks for those scans when the statement starts, and moves the compressed rows
    // that they could match into the heap. The table may be compressed after it was planned.
    if (bms_is_member(root->parse->resultRelation,
                      IS_OTHER_REL(table) ? table->top_parent_relids : table->relids))
        return "the statement changes a table that another extension manages";
    // It may also add a join's parameters to the cheapest path, which fails for a custom one.
    const bool awaits_other_hook =
        table->cheapest_total_path == nullptr && set_rel_pathlist_hook != own_pathlist_hook;
    if (awaits_other_hook && bms_membership(root->all_baserels) == BMS_MULTIPLE)
        return "the query joins a table that another extension manages";
    return nullptr;
}

} // namespace

const char* rejection_for_other_extensions(PlannerInfo* root, const RelOptInfo* table) {
    return heap_has_all_rows(root, table)
               ? rejection_of_managed_table(root, table)
               : "another extension reads the table, whose heap may not hold all its rows";
}

bool has_ordinary_path(const RelOptInfo* upper) {
    for (const Path* const path : pg::items<Path>(upper->pathlist))
        if (!IsA(path, CustomPath))
            return true;
    return false;
}

} // namespace plwah::planner
