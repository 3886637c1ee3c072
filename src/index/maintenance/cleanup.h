// The maintenance that no INSERT has time for.
#pragma once

#include "index/file/index.h"

namespace plwah {

// VACUUM's share: seals, merges, and finds lost pages. None of it has to happen, so lack of room is
// only a WARNING. With nothing to do, it reads a few pages, however large the index.
void clean_up(const IndexFile& index, Relation table, bool removed_rows);

// Leaves the fewest segments, no dead rows, and if it can a file with few free pages.
void compact(const IndexFile& index, Relation table);

} // namespace plwah
