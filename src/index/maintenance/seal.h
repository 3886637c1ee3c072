// Sealing: turning the pages at the head of the pending list into a segment. One publication adds
// the segment and moves the head, so a reader finds each row exactly once. The tail is never
// sealed, so inserters go on appending meanwhile.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Seals about that many pages from the head, or all but the tail if there are fewer. Returns the
// number of steps, each of which made at most one segment. The caller holds the claim on the list.
unsigned seal_pages(const IndexFile& index, std::uint64_t pages);

// Returns once every row that was pending at the call is in a segment; counts the rows it sealed.
std::uint64_t seal_all(const IndexFile& index);

} // namespace plwah
