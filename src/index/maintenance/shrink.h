// Returning free pages to the operating system.
//
// Only the end of a file can be truncated, and only under an ACCESS EXCLUSIVE lock, because nobody
// may ask the buffer manager for a block that is being removed. A standby takes the same lock when
// it replays that. Segments are first moved away from the end, which needs only their claims.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Truncates the free pages at the end of the file. Returns false if there are some, but the lock
// could not be had within the timeout.
bool truncate_free_pages(const IndexFile& index, int timeout_ms);

// If more than a ninth of the file is free, moves the used pages to the front and truncates the
// rest.
void shrink_file(const IndexFile& index);

} // namespace plwah
