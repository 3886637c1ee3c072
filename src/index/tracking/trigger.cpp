#include "index/tracking/trigger.h"

#include "pg/hypertables.h"
#include "pg/list.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/parallel.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"
}

namespace plwah {

namespace {

// It goes by the symbol, since the extension's objects can be renamed and moved.
bool is_marking_function(Oid function) {
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (!HeapTupleIsValid(tuple))
        return false;
    bool is_null;
    const Datum source = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &is_null);
    const bool marks = reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple))->prolang == ClanguageId &&
                       strcmp(TextDatumGetCString(source), marking_function_name) == 0;
    ReleaseSysCache(tuple);
    return marks;
}

bool marks_every_row(HeapTuple tuple, TupleDesc description) {
    const auto& trigger = *reinterpret_cast<Form_pg_trigger>(GETSTRUCT(tuple));
    return trigger.tgtype == (TRIGGER_TYPE_ROW | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE) &&
           !trigger.tgdeferrable && trigger.tgattr.dim1 == 0 &&
           heap_attisnull(tuple, Anum_pg_trigger_tgqual, description) &&
           is_marking_function(trigger.tgfoid);
}

} // namespace

List* marking_triggers(Oid table, Snapshot snapshot) {
    Relation catalog = table_open(TriggerRelationId, AccessShareLock);
    ScanKeyData key;
    ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));
    SysScanDesc scan =
        systable_beginscan(catalog, TriggerRelidNameIndexId, true, snapshot, 1, &key);
    List* found = NIL;
    while (HeapTuple tuple = systable_getnext(scan)) {
        if (!marks_every_row(tuple, RelationGetDescr(catalog)))
            continue;
        const auto& trigger = *reinterpret_cast<Form_pg_trigger>(GETSTRUCT(tuple));
        // Freezing leaves the raw xmin as it was.
        found = lappend(found, new (palloc(sizeof(MarkingTrigger))) MarkingTrigger{
                                   {trigger.oid, HeapTupleHeaderGetRawXmin(tuple->t_data)},
                                   trigger.tgname,
                                   trigger.tgenabled == TRIGGER_FIRES_ALWAYS,
                                   OidIsValid(trigger.tgparentid)});
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
}

std::optional<TriggerVersion> active_trigger(Oid table, Snapshot snapshot,
                                             TriggerVersion preferred) {
    std::optional<TriggerVersion> active;
    for (const MarkingTrigger* const trigger :
         pg::items<MarkingTrigger>(marking_triggers(table, snapshot)))
        if (trigger->fires_always && active != preferred)
            active = trigger->version;
    return active && !pg::is_hypertable_or_chunk(table) ? active : std::nullopt;
}

bool may_be_tracked(Relation table) {
    const TriggerDesc* const triggers = table->trigdesc;
    return triggers != nullptr && table->rd_tableam == GetHeapamTableAmRoutine() &&
           std::ranges::any_of(
               std::span(triggers->triggers, triggers->numtriggers),
               [](const Trigger& trigger) { return trigger.tgenabled == TRIGGER_FIRES_ALWAYS; });
}

// Whoever writes to a table keeps the lock until the end, unless the writes are rolled back too. A
// parallel worker cannot see its leader's locks.
bool has_changed_table(Relation table) {
    return TransactionIdIsValid(GetTopTransactionIdIfAny()) &&
           (IsParallelWorker() || CheckRelationLockedByMe(table, RowExclusiveLock, true));
}

} // namespace plwah
