// The maintenance that takes too long for an INSERT: amvacuumcleanup and plwah_compact. Both run
// beside inserts and queries, and wait for the claims that they need.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Seals the pending list, merges segments, settles and returns leaked pages to the free space map.
// None of that is needed for correctness, so a full disk is only a WARNING. If there is nothing to
// do it reads a few pages, however large the index is.
void clean_up(const IndexFile& index, Relation table, bool removed_rows);

// Merges the index into as few segments as possible, without dead rows, and then shrinks the file
// if the table allows truncation. Outdated segments are rewritten even if nothing is merged.
void compact(const IndexFile& index, Relation table);

} // namespace plwah
