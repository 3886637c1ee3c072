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
                // index_insert() has made this check already, but a reader may have taken its
                // predicate lock and scanned the list between that and the append. Such a reader
                // has missed the row, so the conflict has to be recorded.
                pg::call(
                    [&] { CheckForSerializableConflictIn(relation, nullptr, InvalidBlockNumber); });
            });
        });
    });
    return false;
}

} // namespace plwah::am
