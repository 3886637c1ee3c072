// The records that an index should have, made from its table.
#pragma once

#include "storage/index.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

// Calls `visit`, which may ereport, with the record of each row on up to `count` blocks that the
// snapshot sees and the index's predicate admits. Returns how many of those blocks the table has.
// The caller has locked the table.
BlockNumber scan_heap_records(const IndexFile& index, Snapshot snapshot, BlockNumber first,
                              BlockNumber count, const std::function<void(const Record&)>& visit);

} // namespace plwah
