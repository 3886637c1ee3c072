#include "index/maintenance/insert.h"
#include "am/callbacks.h"
#include "index/file/key.h"
#include "pg/test_point.h"

extern "C" {
#include "storage/predicate.h"
}

namespace plwah::am {

bool insert(Relation relation, Datum* values, bool* nulls, ItemPointer tid, Relation /*heap*/,
            IndexUniqueCheck /*unique_check*/, bool /*unchanged*/, IndexInfo* /*info*/) {
    pg::entry([&] {
        const pg::ScratchContext scratch("plwah insert");
        const IndexFile index(relation);
        index.checked([&] {
            RecordMaker maker(index);
            const Record& record = maker.make(*tid, values, nulls);
            check_comparable(index, record);
            pg::test_point("append");
            insert_record(index, record, [&] {
                // PostgreSQL has checked before this call, which misses a reader that came since.
                pg::call(
                    [&] { CheckForSerializableConflictIn(relation, nullptr, InvalidBlockNumber); });
            });
        });
    });
    return false;
}

} // namespace plwah::am
