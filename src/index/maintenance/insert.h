// Adding a row, and the maintenance that inserters do so that the index stays fast between VACUUMs.
// The caller holds no buffer lock and no claim.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Appends the row to the pending list. Now and then the call also seals and merges, both within a
// bounded size, or waits for another backend's seal. `appended` is called as soon as readers can
// find the row.
void insert_record(const IndexFile& index, const Record& record,
                   const std::function<void()>& appended);

} // namespace plwah
