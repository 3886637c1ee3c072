// The checks of plwah_verify. They read the index as a query does, beside concurrent writers, and
// raise ERRCODE_INDEX_CORRUPTED at the first fault.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Checks that every page that the manifest leads to is well formed and agrees with the others, and
// that a link leads to every page of a live owner.
void verify_structure(const IndexFile& index);

// Checks that no TID is in the index twice, and that every row that the transaction's snapshot sees
// is in it with the right keys. Call verify_structure first.
void verify_against_heap(const IndexFile& index, Relation heap);

} // namespace plwah
