// Wrappers for functions outside the planner that differ between PostgreSQL versions, so that their
// callers need no #if. They may ereport, like the functions that they stand for.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "access/genam.h"
#include "storage/buf.h"
#include "storage/lock.h"
}

namespace plwah::pg {

bool in_autovacuum_worker();

// Sleeps as the vacuum cost settings ask.
void vacuum_delay();

// Whether the table's vacuum_truncate setting allows the lock that shortening a file takes.
bool may_truncate(Relation table);

// Counts a scan for the cumulative statistics and for EXPLAIN.
void count_index_search(IndexScanDesc scan);

// Before PostgreSQL 17, old_snapshot_threshold lets VACUUM remove rows that an old snapshot still
// sees. check_snapshot_age raises "snapshot too old" if the snapshot has expired and the page has
// changed since it was taken. The caller holds the buffer's lock.
bool snapshots_can_expire();
void check_snapshot_age(Snapshot snapshot, Relation relation, Buffer buffer);

bool holds_lock(const LOCKTAG& tag, LOCKMODE mode);

bool owns_table(Oid table);

// Whether the current user may VACUUM or REINDEX the table.
bool may_maintain(Oid table);

// Sets up the tuplestore of a set-returning function.
void begin_result_set(FunctionCallInfo call);

// Pins search_path for code that runs as a table's owner, on versions whose maintenance does.
void restrict_search_path();

} // namespace plwah::pg
