// Checks of a whole index. Each raises ERRCODE_INDEX_CORRUPTED at the first fault.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Every page that the manifest leads to is sound, and belongs to what leads to it.
void verify_structure(const IndexFile& index);

// No TID is in the index twice, and every row of the table that the transaction's snapshot sees is
// in it with the right keys. Relies on the structure being sound.
void verify_against_heap(const IndexFile& index, Relation heap);

} // namespace plwah
