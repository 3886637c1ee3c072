// Giving free pages back to the operating system.
//
// Only the end of a file can be cut off, and only under an ACCESS EXCLUSIVE lock, because the
// buffer manager must not be asked for a block that is going. A standby takes the same lock when it
// replays the cut. Pages are moved away from the end beforehand, under no lock but their claims.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Cuts off the free pages at the end of the file, unless others keep the index locked for longer
// than the given time. Returns whether it had the lock or no need of it.
bool truncate_free_pages(const IndexFile& index, int patience_ms);

// If more than a ninth of the file is free, moves all to the front and cuts off the rest.
void shrink_file(const IndexFile& index);

} // namespace plwah
