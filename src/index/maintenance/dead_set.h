// Removing rows: VACUUM's first pass over the index.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Shows `is_dead` every row that is in the index now, some perhaps twice, and marks those that it
// says are. Returns their number.
std::uint64_t mark_dead_rows(const IndexFile& index, const std::function<bool(Tid)>& is_dead);

} // namespace plwah
