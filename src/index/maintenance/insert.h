// Adding a row or a mark, and the maintenance that inserters do so that the index stays fast
// between VACUUMs. The caller holds no buffer lock and no claim.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Appends an encoded record or a mark to the pending list. Now and then the call also seals and
// merges, both within a bounded size, or waits for another backend's seal.
void insert_pending(const IndexFile& index, Relation table, Bytes encoded);

// Marks a row that the current transaction has removed from the table.
void insert_mark(const IndexFile& index, Relation table, Tid tid);

} // namespace plwah
