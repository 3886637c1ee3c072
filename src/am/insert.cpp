#include "index/maintenance/insert.h"
#include "am/callbacks.h"
#include "index/file/key.h"
#include "pg/test_point.h"

namespace plwah::am {

bool insert(Relation relation, Datum* values, bool* nulls, ItemPointer tid, Relation heap,
            IndexUniqueCheck /*unique_check*/, bool /*unchanged*/, IndexInfo* /*info*/) {
    pg::entry([&] {
        const pg::ScratchContext scratch("plwah insert");
        const IndexFile index(relation);
        index.checked([&] {
            RecordMaker maker(index);
            const Record& record = maker.make(*tid, values, nulls);
            check_comparable(index, record);
            ByteBuffer encoded;
            index.format().append(record, encoded);
            pg::test_point("append");
            insert_pending(index, heap, encoded.bytes());
        });
    });
    return false;
}

} // namespace plwah::am
