// Adding a row, and the share of the index's upkeep that falls to inserters.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Appends the row to the pending list. Once in a while that includes a seal and some merging, both
// of bounded size, or waiting for somebody else's seal. `appended` is called as soon as readers can
// find the row.
void insert_record(const IndexFile& index, const Record& record,
                   const std::function<void()>& appended);

} // namespace plwah
