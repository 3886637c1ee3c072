#include "pg/version.h"

extern "C" {
#include "access/relscan.h"
#include "catalog/pg_class.h"
#include "commands/vacuum.h"
#include "funcapi.h"
#include "pgstat.h"
#include "postmaster/autovacuum.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/guc.h"
}

namespace plwah::pg {

bool in_autovacuum_worker() {
#if PG_VERSION_NUM >= 170000
    return AmAutoVacuumWorkerProcess();
#else
    return IsAutoVacuumWorkerProcess();
#endif
}

void vacuum_delay() {
#if PG_VERSION_NUM >= 180000
    vacuum_delay_point(false);
#else
    vacuum_delay_point();
#endif
}

bool may_truncate(Relation table) {
    const auto* const options = reinterpret_cast<const StdRdOptions*>(table->rd_options);
#if PG_VERSION_NUM >= 180000
    return options != nullptr && options->vacuum_truncate_set ? options->vacuum_truncate
                                                              : vacuum_truncate;
#else
    return options == nullptr || options->vacuum_truncate;
#endif
}

void count_index_search(IndexScanDesc scan) {
    pgstat_count_index_scan(scan->indexRelation);
#if PG_VERSION_NUM >= 180000
    if (scan->instrument != nullptr)
        ++scan->instrument->nsearches;
#endif
}

#if PG_VERSION_NUM < 170000
bool snapshots_can_expire() {
    return OldSnapshotThresholdActive();
}

void check_snapshot_age(Snapshot snapshot, Relation relation, Buffer buffer) {
    TestForOldSnapshot(snapshot, relation, BufferGetPage(buffer));
}
#else
bool snapshots_can_expire() {
    return false;
}

void check_snapshot_age(Snapshot /*snapshot*/, Relation /*relation*/, Buffer /*buffer*/) {}
#endif

bool holds_lock(const LOCKTAG& tag, LOCKMODE mode) {
#if PG_VERSION_NUM >= 170000
    return LockHeldByMe(&tag, mode, false);
#else
    return LockHeldByMe(&tag, mode);
#endif
}

bool owns_table(Oid table) {
#if PG_VERSION_NUM >= 160000
    return object_ownercheck(RelationRelationId, table, GetUserId());
#else
    return pg_class_ownercheck(table, GetUserId());
#endif
}

bool may_maintain(Oid table) {
#if PG_VERSION_NUM >= 170000
    return owns_table(table) || pg_class_aclcheck(table, GetUserId(), ACL_MAINTAIN) == ACLCHECK_OK;
#else
    return owns_table(table);
#endif
}

void begin_result_set(FunctionCallInfo call) {
    InitMaterializedSRF(call, 0);
}

void restrict_search_path() {
#if PG_VERSION_NUM >= 170000
    RestrictSearchPath();
#endif
}

} // namespace plwah::pg
