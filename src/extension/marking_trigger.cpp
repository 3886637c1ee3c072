// plwah_mark_row, the trigger function of change tracking.
#include "am/callbacks.h"
#include "index/file/key.h"
#include "index/maintenance/insert.h"
#include "pg/function.h"
#include "pg/list.h"
#include "pg/test_point.h"

extern "C" {
#include "access/heapam.h"
#include "access/htup_details.h"
#include "commands/trigger.h"
}

namespace plwah {

namespace {

// The TID that indexes have for a version of a row. May ereport.
Tid root_of_version(Relation table, const HeapTupleData& version) {
    const Tid tid = tid_of(version.t_self);
    if (!HeapTupleIsHeapOnly(&version))
        return tid;
    OffsetNumber roots[MaxHeapTuplesPerPage];
    const Buffer buffer = ReadBuffer(table, tid.block);
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    heap_get_root_tuples(BufferGetPage(buffer), roots);
    UnlockReleaseBuffer(buffer);
    if (!OffsetNumberIsValid(roots[tid.offset - 1]))
        ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
                errmsg("row version (%u,%u) of table \"%s\" is in no HOT chain", tid.block,
                       tid.offset, RelationGetRelationName(table)));
    return {tid.block, roots[tid.offset - 1]};
}

// The lock is kept, as the executor keeps those on the indexes that it inserts into. May ereport.
void mark_in_indexes(Relation table, Tid tid) {
    for (const Oid id : pg::oids(RelationGetIndexList(table))) {
        Relation relation = index_open(id, RowExclusiveLock);
        if (am::is_plwah_index(relation) && relation->rd_index->indisready)
            pg::entry([&] {
                const IndexFile index(relation);
                pg::test_point("mark");
                index.checked([&] { insert_mark(index, table, tid); });
            });
        index_close(relation, NoLock);
    }
}

} // namespace

PLWAH_FUNCTION(plwah_mark_row) {
    const auto* const call = reinterpret_cast<TriggerData*>(fcinfo->context);
    if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_AFTER(call->tg_event) ||
        !TRIGGER_FIRED_FOR_ROW(call->tg_event) || TRIGGER_FIRED_BY_INSERT(call->tg_event))
        ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
                errmsg("plwah_mark_row() must be fired AFTER UPDATE OR DELETE FOR EACH ROW"),
                errhint("Call plwah_track() to set it up."));

    // A partition may be a foreign table. After a HOT update, the same entry stands for the row.
    Relation table = call->tg_relation;
    if (table->rd_tableam == GetHeapamTableAmRoutine() &&
        !HeapTupleIsHotUpdated(call->tg_trigtuple))
        mark_in_indexes(table, root_of_version(table, *call->tg_trigtuple));
    return PointerGetDatum(nullptr);
}

} // namespace plwah
