#include "planner/table/tables.h"

#include "am/callbacks.h"
#include "pg/list.h"
#include "planner/table/other_extensions.h"
#include "planner/table/trace.h"

extern "C" {
#include "access/genam.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "access/tableam.h"
#include "nodes/makefuncs.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
}

#include <span>

namespace plwah::planner {

namespace {

// Citus puts this trigger on a table whose rows are in shards. It plans a query by its shape, and
// may refuse one that has been rewritten.
bool is_distributed(Relation table) {
    const TriggerDesc* const triggers = table->trigdesc;
    if (triggers == nullptr || !triggers->trig_truncate_after_statement)
        return false;
    for (const Trigger& trigger : std::span(triggers->triggers, triggers->numtriggers))
        if (const char* const name = get_func_name(trigger.tgfoid);
            name != nullptr && strcmp(name, "citus_truncate_trigger") == 0)
            return true;
    return false;
}

} // namespace

// The access method has no fixed OID, so its indexes are recognised by their cost function.
List* plwah_indexes(RelOptInfo* table) {
    List* indexes = NIL;
    for (IndexOptInfo* const index : pg::items<IndexOptInfo>(table->indexlist))
        if (reinterpret_cast<void*>(index->amcostestimate) ==
            reinterpret_cast<void*>(am::estimate_cost))
            indexes = lappend(indexes, index);
    return indexes;
}

bool has_index_with(const RangeTblEntry* entry, const Bitmapset* columns) {
    Relation table = table_open(entry->relid, NoLock);
    List* const indexes = is_distributed(table) ? NIL : RelationGetIndexList(table);
    bool found = false;
    for (int at = 0; at < list_length(indexes) && !found; ++at) {
        // The planner is about to take the same lock.
        Relation index = index_open(list_nth_oid(indexes, at), entry->rellockmode);
        Bitmapset* stored = nullptr;
        for (const int16 column :
             std::span(index->rd_index->indkey.values, index->rd_index->indnatts))
            if (column != InvalidAttrNumber)
                stored = bms_add_member(stored, column - FirstLowInvalidHeapAttributeNumber);
        found = am::is_plwah_index(index) && index->rd_index->indisvalid &&
                bms_is_subset(columns, stored);
        index_close(index, NoLock);
    }
    table_close(table, NoLock);
    return found;
}

List* live_members(PlannerInfo* root, RelOptInfo* parent) {
    List* members = NIL;
    for (const AppendRelInfo* const child : pg::items<AppendRelInfo>(root->append_rel_list)) {
        if (child->parent_relid != parent->relid)
            continue;
        RelOptInfo* const member = find_base_rel(root, static_cast<int>(child->child_relid));
        if (!IS_DUMMY_REL(member))
            members = lappend(members, member);
    }
    return members;
}

List* leaf_tables(PlannerInfo* root, RelOptInfo* rel) {
    if (IS_DUMMY_REL(rel))
        return NIL;
    if (!planner_rt_fetch(rel->relid, root)->inh)
        return list_make1(rel);
    List* leaves = NIL;
    for (RelOptInfo* const member : pg::items<RelOptInfo>(live_members(root, rel)))
        leaves = list_concat(leaves, leaf_tables(root, member));
    return leaves;
}

const char* table_rejection(PlannerInfo* root, RelOptInfo* table) {
    const RangeTblEntry* const entry = planner_rt_fetch(table->relid, root);
    if (entry->tablesample != nullptr)
        return "the table is sampled";
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(table->baserestrictinfo))
        if (IsA(clause->clause, CurrentOfExpr))
            return "the statement has WHERE CURRENT OF";

    Relation relation = table_open(entry->relid, NoLock);
    const bool is_heap = relation->rd_tableam == GetHeapamTableAmRoutine();
    const bool is_populated = RelationIsScannable(relation);
    table_close(relation, NoLock);
    if (!is_populated)
        return "the materialized view is not populated";
    return is_heap ? rejection_for_other_extensions(root, table) : "the table is not a heap";
}

bool covers_query(const IndexOptInfo* index) {
    return !index->hypothetical && (index->indpred == NIL || index->predOK);
}

Rejection uncovered_query(const IndexOptInfo* index) {
    if (index->hypothetical)
        return "the index is hypothetical";
    return {"the query does not imply the index's predicate", make_ands_explicit(index->indpred),
            "Repeat the predicate in the query, with constants rather than parameters."};
}

void report_outcome(const char* node, PlannerInfo* root, RelOptInfo* table,
                    const Rejection& rejection) {
    PlannerTrace::note_outcome(root, {node, table, rejection});
    if (rejection)
        ereport(DEBUG1, errmsg_internal("plwah: %s not offered for \"%s\": %s", node,
                                        get_rel_name(planner_rt_fetch(table->relid, root)->relid),
                                        rejection.reason));
}

} // namespace plwah::planner
