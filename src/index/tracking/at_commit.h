// Writers settle as they commit. By then their own changes are complete, and nobody else may come
// by: a bulk update can be the last write for a long time, and readers never write.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Called once, when the library is loaded.
void install_commit_callback();

// Notes that the current transaction has added a page to the pending list of a table that may be
// tracked. How much it settles follows from how many it adds.
void note_pending_page(const IndexFile& index);

// Has the current transaction settle all that it can.
void settle_all_at_commit(const IndexFile& index);

} // namespace plwah
