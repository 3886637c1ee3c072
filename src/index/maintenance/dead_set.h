// Removing rows, for ambulkdelete. A pending row is flagged in place. A segment is immutable, so
// its dead rows go into a new dead set that replaces the old one. Seals and merges go on meanwhile,
// and may move rows, but cannot hide one from this pass or drop a mark.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Calls `is_dead`, which may ereport, for every row that is in the index now, for some perhaps
// twice, and marks those for which it is true. Returns the number of new marks.
std::uint64_t mark_dead_rows(const IndexFile& index, const std::function<bool(Tid)>& is_dead);

} // namespace plwah
