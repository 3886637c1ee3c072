#include "extension/index_access.h"

#include "am/callbacks.h"
#include "pg/version.h"

extern "C" {
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_authid.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
}

namespace plwah {

namespace {

[[noreturn]] void refuse_relation(Oid relation) {
    const char* const name = get_rel_name(relation);
    if (name == nullptr)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
                errmsg("relation with OID %u does not exist", relation));
    if (get_rel_relkind(relation) == RELKIND_PARTITIONED_INDEX)
        ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
                errmsg("\"%s\" is a partitioned index", name),
                errhint("Name the index of a partition; pg_partition_tree() lists them."));
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not a plwah index", name));
    pg_unreachable();
}

void check_privileges(Oid index, Oid table, Purpose purpose) {
    if (purpose != Purpose::inspect) {
        if (!pg::may_maintain(table))
            aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_INDEX, get_rel_name(index));
        return;
    }
    check_may_inspect(table);
    if (!has_privs_of_role(GetUserId(), ROLE_PG_STAT_SCAN_TABLES) &&
        check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("permission denied for index %s", get_rel_name(index)),
                errdetail("Row-level security hides rows of table \"%s\" that the index counts.",
                          get_rel_name(table)));
}

void check_readable(Relation index) {
    const char* const name = RelationGetRelationName(index);
    if (RELATION_IS_OTHER_TEMP(index))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot access temporary indexes of other sessions"));
    if (!index->rd_index->indisvalid)
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("index \"%s\" is not valid", name), errhint("REINDEX or drop it."));
    if (!RelationIsPermanent(index) && RecoveryInProgress())
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot access unlogged index \"%s\" during recovery", name));
}

} // namespace

void check_may_inspect(Oid table) {
    const AclResult result = pg_class_aclcheck(table, GetUserId(), ACL_SELECT);
    if (result != ACLCHECK_OK && !has_privs_of_role(GetUserId(), ROLE_PG_STAT_SCAN_TABLES))
        aclcheck_error(result, OBJECT_TABLE, get_rel_name(table));
}

IndexAccess::IndexAccess(Oid index, Purpose purpose)
    : lock_mode_(purpose == Purpose::maintain ? RowExclusiveLock : AccessShareLock) {
    if (purpose == Purpose::maintain) {
        PreventCommandDuringRecovery("plwah index maintenance");
        // The processes of a parallel query share their locks, so claims would not keep them apart.
        PreventCommandIfParallelMode("plwah index maintenance");
    }
    const Oid table =
        get_rel_relkind(index) == RELKIND_INDEX ? IndexGetRelation(index, true) : InvalidOid;
    if (!OidIsValid(table))
        refuse_relation(index);
    // Privileges are checked before any lock is taken, so that a user without them cannot block
    // others.
    check_privileges(index, table, purpose);

    table_ = table_open(table, lock_mode_);
    index_ = index_open(index, lock_mode_);
    // The table was looked up without a lock, so the OID may belong to another index by now.
    if (!am::is_plwah_index(index_) || index_->rd_index->indrelid != table)
        refuse_relation(index);
    check_readable(index_);

    GetUserIdAndSecContext(&outer_user_, &outer_security_);
    outer_settings_ = NewGUCNestLevel();
    if (purpose != Purpose::inspect) {
        SetUserIdAndSecContext(table_->rd_rel->relowner,
                               outer_security_ | SECURITY_RESTRICTED_OPERATION);
        pg::restrict_search_path();
    }
}

void IndexAccess::close() {
    // This undoes any settings that the index's functions have changed.
    AtEOXact_GUC(false, outer_settings_);
    SetUserIdAndSecContext(outer_user_, outer_security_);
    index_close(index_, lock_mode_);
    table_close(table_, lock_mode_);
}

} // namespace plwah
