// plwah_track, plwah_untrack and plwah_tracking. The helpers here may ereport.
#include "am/callbacks.h"
#include "extension/index_access.h"
#include "index/file/manifest.h"
#include "index/tracking/at_commit.h"
#include "index/tracking/settlement.h"
#include "index/tracking/trigger.h"
#include "pg/function.h"
#include "pg/hypertables.h"
#include "pg/list.h"
#include "pg/version.h"

extern "C" {
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/tuplestore.h"
}

namespace plwah {

namespace {

void check_is_table(Oid table) {
    const char kind = get_rel_relkind(table);
    if (kind == '\0')
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
                errmsg("relation with OID %u does not exist", table));
    if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
        ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
                errmsg("\"%s\" is not a table", get_rel_name(table)),
                kind == RELKIND_INDEX || kind == RELKIND_PARTITIONED_INDEX
                    ? errhint("Name the index's table.")
                    : 0);
}

// Locks the table and all its descendants, and lists those that can have an index, parents first.
List* lock_family(Oid table, LOCKMODE mode) {
    LockRelationOid(table, mode);
    check_is_table(table);
    List* family = NIL;
    for (const Oid member : pg::oids(find_all_inheritors(table, mode, nullptr)))
        if (get_rel_relkind(member) != RELKIND_FOREIGN_TABLE &&
            !isOtherTempNamespace(get_rel_namespace(member)))
            family = lappend_oid(family, member);
    return family;
}

// The owner is checked before any lock is taken, so that nobody else can block the table's users.
List* lock_own_family(const char* command, Oid table, LOCKMODE mode) {
    PreventCommandIfReadOnly(command);
    check_is_table(table);
    if (!pg::owns_table(table))
        aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, get_rel_name(table));
    if (isOtherTempNamespace(get_rel_namespace(table)))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot access temporary tables of other sessions"));
    return lock_family(table, mode);
}

const char* sql_name_of(Oid table) {
    return quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)),
                                      get_rel_name(table));
}

// As a statement, so that privileges, event triggers and partitions get their usual treatment.
void run_ddl(const char* statement) {
    SPI_connect();
    if (SPI_execute(statement, false, 0) != SPI_OK_UTILITY)
        elog(ERROR, "could not execute %s", statement);
    SPI_finish();
}

void drop_trigger(Oid table, const MarkingTrigger& trigger) {
    run_ddl(psprintf("DROP TRIGGER %s ON %s", quote_identifier(NameStr(trigger.name)),
                     sql_name_of(table)));
}

// It has the OID, because a table cannot become a partition if it has a trigger of the same name as
// its parent's.
const char* choose_trigger_name(Oid table) {
    const char* name = psprintf("plwah_track_%u", table);
    for (int attempt = 1; OidIsValid(get_trigger_oid(table, name, true)); ++attempt)
        name = psprintf("plwah_track_%u_%d", table, attempt);
    return name;
}

void set_up_trigger(Oid table, const char* function) {
    if (pg::is_hypertable_or_chunk(table))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot track changes to table \"%s\"", get_rel_name(table)),
                errdetail("TimescaleDB removes rows from hypertables without firing triggers."),
                errhint("Vacuum the table regularly instead."));
    if (marking_triggers(table, nullptr) == NIL)
        run_ddl(psprintf("CREATE TRIGGER %s AFTER UPDATE OR DELETE ON %s "
                         "FOR EACH ROW EXECUTE FUNCTION %s()",
                         choose_trigger_name(table), sql_name_of(table), function));
    const List* const triggers = marking_triggers(table, nullptr);
    bool has_clone = false;
    for (const MarkingTrigger* const trigger : pg::items<MarkingTrigger>(triggers))
        has_clone = has_clone || trigger->is_clone;
    for (const MarkingTrigger* const trigger : pg::items<MarkingTrigger>(triggers)) {
        if (has_clone && !trigger->is_clone)
            drop_trigger(table, *trigger);
        else if (!trigger->fires_always)
            run_ddl(psprintf("ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %s", sql_name_of(table),
                             quote_identifier(NameStr(trigger->name))));
    }
}

// Of a table that is locked, without those that are partitioned or not valid.
List* plwah_indexes_of(Oid table_id) {
    Relation table = table_open(table_id, NoLock);
    List* indexes = NIL;
    for (const Oid id : pg::oids(RelationGetIndexList(table))) {
        Relation index = index_open(id, AccessShareLock);
        if (index->rd_rel->relkind == RELKIND_INDEX && am::is_plwah_index(index) &&
            index->rd_index->indisvalid)
            indexes = lappend_oid(indexes, id);
        index_close(index, NoLock);
    }
    table_close(table, NoLock);
    return indexes;
}

// Ledgers follow the trigger at the commit, when it can no longer change or be rolled back.
void update_ledgers(Oid table) {
    for (const Oid id : pg::oids(plwah_indexes_of(table))) {
        Relation index = index_open(id, NoLock);
        pg::entry([&] { settle_all_at_commit(IndexFile(index)); });
        index_close(index, NoLock);
    }
}

const char* reason_for(TrackingState state) {
    switch (state) {
    case TrackingState::in_force:
        return nullptr;
    case TrackingState::untrackable:
        return "TimescaleDB removes the table's rows without firing triggers";
    case TrackingState::no_trigger:
        return "the table is not tracked";
    case TrackingState::trigger_off:
        return "the trigger is not enabled ALWAYS";
    case TrackingState::not_settled:
        return "nothing has been settled under the present trigger";
    case TrackingState::own_changes:
        return "this transaction has changed the table";
    case TrackingState::old_snapshot:
        return "the snapshot is older than what is settled";
    case TrackingState::busy:
        break;
    }
    return "the index is being changed too much to tell";
}

// The rows that a query on all of them could not take from the ledger.
std::int64_t count_unsettled_rows(const IndexFile& index, const Manifest& manifest,
                                  Settlement& settlement) {
    std::int64_t count = 0;
    for (PendingReader reader(index, manifest.meta); reader.next();)
        if (settlement.of_pending_row(reader.tid(), reader.page().owner) == RowState::unsettled)
            ++count;
    for (const SegmentEntry& entry : manifest.segments) {
        const Segment segment(index, entry);
        std::optional<SettledRows> settled = settlement.of_segment(segment);
        if (settled)
            settled->unsettled.subtract(segment.dead_set());
        count += settled ? settled->unsettled.count() : entry.live_rows();
    }
    return count;
}

void add_tracking_row(const ReturnSetInfo& result, Oid id) {
    TrackingState state{};
    std::int64_t unsettled = 0;
    with_index(id, Purpose::inspect, [&](const IndexFile& index, Relation table) {
        read_consistently(index, [&](const Manifest& manifest) {
            Settlement settlement(index, manifest.meta, GetActiveSnapshot(),
                                  pg::call([&] { return has_changed_table(table); }));
            state = settlement.state();
            unsettled = count_unsettled_rows(index, manifest, settlement);
        });
    });
    const char* const reason = reason_for(state);
    Datum values[] = {ObjectIdGetDatum(id), BoolGetDatum(reason == nullptr),
                      reason != nullptr ? CStringGetTextDatum(reason) : 0,
                      Int64GetDatum(unsettled)};
    bool nulls[] = {false, false, reason == nullptr, false};
    tuplestore_putvalues(result.setResult, result.setDesc, values, nulls);
}

} // namespace

PLWAH_FUNCTION(plwah_track) {
    const char* const function = quote_qualified_identifier(
        get_namespace_name(get_func_namespace(fcinfo->flinfo->fn_oid)), marking_function_name);
    for (const Oid table :
         pg::oids(lock_own_family("plwah_track()", PG_GETARG_OID(0), ShareRowExclusiveLock))) {
        set_up_trigger(table, function);
        update_ledgers(table);
    }
    PG_RETURN_VOID();
}

PLWAH_FUNCTION(plwah_untrack) {
    for (const Oid table :
         pg::oids(lock_own_family("plwah_untrack()", PG_GETARG_OID(0), AccessExclusiveLock))) {
        for (const MarkingTrigger* const trigger :
             pg::items<MarkingTrigger>(marking_triggers(table, nullptr))) {
            if (trigger->is_clone)
                ereport(
                    ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
                    errmsg("partition \"%s\" is tracked through its parent", get_rel_name(table)),
                    errhint("Call plwah_untrack() for the partitioned table."));
            drop_trigger(table, *trigger);
        }
        update_ledgers(table);
    }
    PG_RETURN_VOID();
}

PLWAH_FUNCTION(plwah_tracking) {
    pg::begin_result_set(fcinfo);
    const auto& result = *reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
    const Oid relation = PG_GETARG_OID(0);
    if (get_rel_relkind(relation) == RELKIND_INDEX) {
        add_tracking_row(result, relation);
        PG_RETURN_VOID();
    }
    check_is_table(relation);
    check_may_inspect(relation);
    for (const Oid table : pg::oids(lock_family(relation, AccessShareLock)))
        for (const Oid index : pg::oids(plwah_indexes_of(table)))
            add_tracking_row(result, index);
    PG_RETURN_VOID();
}

} // namespace plwah
