// Stands in for an extension that keeps some of a table's rows outside its heap, as TimescaleDB
// does with compressed ones. Table x is its own if there is a table x_archive with the same
// columns.
extern "C" {
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "executor/spi.h"
#include "nodes/extensible.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "storage/bufmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

PG_MODULE_MAGIC;
PG_FUNCTION_INFO_V1(archive_rows);

PGDLLEXPORT void
_PG_init(); // NOLINT(bugprone-reserved-identifier,readability-redundant-declaration)
}

#include <utility>

namespace {

get_relation_info_hook_type next_info_hook = nullptr;
set_rel_pathlist_hook_type next_pathlist_hook = nullptr;

Oid archive_of(Oid table) {
    return get_relname_relid(psprintf("%s_archive", get_rel_name(table)), get_rel_namespace(table));
}

TableScanDesc begin_reading(Oid table, Snapshot snapshot) {
    return table_beginscan(table_open(table, AccessShareLock), snapshot, 0, nullptr);
}

void end_reading(TableScanDesc scan) {
    Relation table = scan->rs_rd;
    table_endscan(scan);
    table_close(table, NoLock);
}

struct ArchiveScan {
    CustomScanState node;
    TableScanDesc scan;
    TupleTableSlot* row;
};

TupleTableSlot* next_row(ScanState* node) {
    const auto& state = *reinterpret_cast<ArchiveScan*>(node);
    return table_scan_getnextslot(state.scan, ForwardScanDirection, state.row)
               ? ExecCopySlot(node->ss_ScanTupleSlot, state.row)
               : nullptr;
}

Node* make_state(CustomScan* /*plan*/) {
    static CustomExecMethods methods;
    methods.CustomName = "Archive";
    methods.BeginCustomScan = [](CustomScanState* node, EState* executor, int /*flags*/) {
        auto& state = *reinterpret_cast<ArchiveScan*>(node);
        state.scan = begin_reading(archive_of(RelationGetRelid(node->ss.ss_currentRelation)),
                                   executor->es_snapshot);
        state.row = table_slot_create(state.scan->rs_rd, &executor->es_tupleTable);
    };
    methods.ExecCustomScan = [](CustomScanState* node) {
        return ExecScan(&node->ss, next_row, nullptr);
    };
    methods.ReScanCustomScan = [](CustomScanState* node) {
        table_rescan(reinterpret_cast<ArchiveScan*>(node)->scan, nullptr);
    };
    methods.EndCustomScan = [](CustomScanState* node) {
        end_reading(reinterpret_cast<ArchiveScan*>(node)->scan);
    };
    auto* const state = static_cast<CustomScanState*>(palloc0(sizeof(ArchiveScan)));
    NodeSetTag(state, T_CustomScanState);
    state->methods = &methods;
    return reinterpret_cast<Node*>(state);
}

Plan* make_plan(PlannerInfo* /*root*/, RelOptInfo* rel, CustomPath* /*path*/, List* targets,
                List* clauses, List* /*children*/) {
    static const CustomScanMethods methods = {"Archive", make_state};
    CustomScan* const plan = makeNode(CustomScan);
    plan->methods = &methods;
    plan->scan.scanrelid = rel->relid;
    plan->scan.plan.targetlist = targets;
    plan->scan.plan.qual = extract_actual_clauses(clauses, false);
    return &plan->scan.plan;
}

Path* make_path(PlannerInfo* root, RelOptInfo* rel) {
    static const CustomPathMethods methods = {"Archive", make_plan, nullptr};
    CustomPath* const custom = makeNode(CustomPath);
    custom->methods = &methods;
    custom->path = *create_seqscan_path(root, rel, nullptr, 0);
    custom->path.type = T_CustomPath;
    custom->path.pathtype = T_CustomScan;
    custom->path.parallel_safe = false;
    return &custom->path;
}

bool has_blocks(Oid table) {
    Relation relation = table_open(table, AccessShareLock);
    const bool has = RelationGetNumberOfBlocks(relation) > 0;
    table_close(relation, NoLock);
    return has;
}

void on_table_info(PlannerInfo* root, Oid table, bool is_parent, RelOptInfo* rel) {
    if (next_info_hook != nullptr)
        next_info_hook(root, table, is_parent, rel);
    if (OidIsValid(archive_of(table)))
        rel->fdw_private = rel;
}

// Replaces all paths with an Append of the archive and of the cheapest of them.
void on_table_paths(PlannerInfo* root, RelOptInfo* rel, Index rti, RangeTblEntry* entry) {
    if (next_pathlist_hook != nullptr)
        next_pathlist_hook(root, rel, rti, entry);
    if (entry->rtekind != RTE_RELATION || rel->fdw_private == nullptr ||
        root->parse->commandType != CMD_SELECT || !has_blocks(archive_of(entry->relid)))
        return;
    // A parent is listed again as a member of itself.
    if (IS_OTHER_REL(rel) && root->append_rel_array[rti]->parent_reloid == entry->relid)
        return;
    Path* const heap =
        get_cheapest_path_for_pathkeys(rel->pathlist, NIL, nullptr, TOTAL_COST, false);
    Relids others = bms_difference(root->all_baserels,
                                   IS_OTHER_REL(rel) ? rel->top_parent_relids : rel->relids);
    if (!entry->inh && !bms_is_empty(others) &&
        reparameterize_path(root, heap, others, 1) == nullptr)
        elog(ERROR, "could not give a join's parameters to the scan of the heap");
    rel->pathlist = list_make1(create_append_path(root, rel, list_make2(make_path(root, rel), heap),
                                                  NIL, NIL, nullptr, 0, false, -1));
    rel->partial_pathlist = NIL;
}

// Moves the archived rows back before they are changed, if it knows the scan that looks for them.
void on_executor_start(QueryDesc* query, int flags) {
    const PlannedStmt* const statement = query->plannedstmt;
    if ((query->operation == CMD_UPDATE || query->operation == CMD_DELETE) &&
        (flags & EXEC_FLAG_EXPLAIN_ONLY) == 0 && !IsA(statement->planTree->lefttree, CustomScan)) {
        const Oid table =
            rt_fetch(castNode(ModifyTable, statement->planTree)->nominalRelation, statement->rtable)
                ->relid;
        if (OidIsValid(archive_of(table))) {
            SPI_connect();
            SPI_execute(
                psprintf("WITH gone AS (DELETE FROM %s RETURNING *) INSERT INTO %s TABLE gone",
                         get_rel_name(archive_of(table)), get_rel_name(table)),
                false, 0);
            SPI_finish();
            CommandCounterIncrement();
            query->snapshot->curcid = GetCurrentCommandId(false);
        }
    }
    standard_ExecutorStart(query, flags);
}

} // namespace

// Moves every other row of a table into its archive, and fires no trigger.
Datum archive_rows(PG_FUNCTION_ARGS) {
    TableScanDesc scan = begin_reading(PG_GETARG_OID(0), GetActiveSnapshot());
    Relation archive = table_open(archive_of(PG_GETARG_OID(0)), RowExclusiveLock);
    TupleTableSlot* const row = table_slot_create(scan->rs_rd, nullptr);
    for (bool moves = true; table_scan_getnextslot(scan, ForwardScanDirection, row);
         moves = !moves) {
        if (!moves)
            continue;
        ItemPointerData place = row->tts_tid;
        simple_table_tuple_insert(archive, row);
        simple_table_tuple_delete(scan->rs_rd, &place, GetActiveSnapshot());
    }
    ExecDropSingleTupleTableSlot(row);
    CacheInvalidateRelcache(scan->rs_rd);
    table_close(archive, NoLock);
    end_reading(scan);
    PG_RETURN_VOID();
}

void _PG_init() {
    next_info_hook = std::exchange(get_relation_info_hook, on_table_info);
    next_pathlist_hook = std::exchange(set_rel_pathlist_hook, on_table_paths);
    ExecutorStart_hook = on_executor_start;
}
