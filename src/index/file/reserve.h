// The reserve: pages that are set aside so that VACUUM can remove rows when the disk is full.
//
// A dead set is written before the one that it replaces is freed, so removing rows takes pages. The
// reserve has enough of them for any rows of any segments to die, which is about a bit for each
// row. It is a stack, linked from the metapage, and each page enters or leaves it in the same WAL
// record that changes the metapage.
#pragma once

#include "index/file/manifest.h"

namespace plwah {

// Brings the reserve to the size that the segments need, but adds at most `max_pages`. Throws
// pg::OutOfSpace.
void fill_reserve(const IndexFile& index, std::uint32_t max_pages = no_block);

// Frees the pages beyond that size.
void trim_reserve(const IndexFile& index);
void empty_reserve(const IndexFile& index);

// Takes a page from the reserve and writes it. Returns its block, or no_block if the reserve is
// empty.
BlockNumber write_from_reserve(const IndexFile& index, const PageTrailer& trailer, Bytes body);

void verify_reserve(const IndexFile& index);

} // namespace plwah
