// Computing from the table the records that an index should have. plwah_verify compares them with
// the index, and a query on a standby falls back on them when page reuse keeps restarting it.
// PostgreSQL's own scan for an index build does the reading, so they owe nothing to HeapReader.
#pragma once

#include "index/file/index.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

// Calls `visit`, which may ereport, with the record of each row on up to `count` blocks that the
// snapshot sees and the index's predicate admits. Returns how many of those blocks the table has.
// The caller has locked the table.
//
// Expressions run as the current user, who need not be allowed to call those that a query does not
// contain. So of the attributes that are expressions, all but the `wanted` ones are given as NULL.
BlockNumber scan_heap_records(const IndexFile& index, AttributeMask wanted, Snapshot snapshot,
                              BlockNumber first, BlockNumber count,
                              const std::function<void(const Record&)>& visit);

} // namespace plwah
