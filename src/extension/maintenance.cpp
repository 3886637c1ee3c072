// plwah_flush, plwah_compact and plwah_verify.
#include "extension/index_access.h"
#include "index/maintenance/cleanup.h"
#include "index/maintenance/seal.h"
#include "index/maintenance/verify.h"
#include "index/tracking/at_commit.h"
#include "index/tracking/audit.h"
#include "pg/function.h"

namespace plwah {

PLWAH_FUNCTION(plwah_flush) {
    std::uint64_t rows = 0;
    with_index(PG_GETARG_OID(0), Purpose::maintain,
               [&](const IndexFile& index, Relation /*table*/) {
                   rows = seal_all(index);
                   settle_all_at_commit(index);
               });
    PG_RETURN_INT64(static_cast<int64>(rows));
}

PLWAH_FUNCTION(plwah_compact) {
    with_index(PG_GETARG_OID(0), Purpose::maintain, compact);
    PG_RETURN_VOID();
}

PLWAH_FUNCTION(plwah_verify) {
    with_index(PG_GETARG_OID(0), Purpose::verify, [&](const IndexFile& index, Relation table) {
        verify_structure(index);
        if (PG_GETARG_BOOL(1)) {
            verify_against_heap(index, table);
            verify_settled_rows(index, table);
        }
    });
    PG_RETURN_VOID();
}

} // namespace plwah
