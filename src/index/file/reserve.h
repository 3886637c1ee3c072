// The reserve: pages that are set aside so that VACUUM can remove rows when the disk is full.
//
// A dead set is written before the one that it replaces is freed, so removing rows takes pages. The
// reserve has enough of them for any rows of any segments to die, which is about a bit for each
// row. It is a stack, linked from the metapage, and each page enters or leaves it in the same WAL
// record that changes the metapage.
#pragma once

#include "index/file/manifest.h"

namespace plwah {

// Adds up to that many pages, if the reserve lacks them. Throws pg::OutOfRoom.
void fill_reserve(const IndexFile& index, std::uint32_t max_pages = no_block);

// Frees the pages that the segments no longer call for.
void trim_reserve(const IndexFile& index);
void empty_reserve(const IndexFile& index);

// Writes a page into one of the reserve's, and returns its block; no_block if there is none left.
BlockNumber write_from_reserve(const IndexFile& index, const PageTrailer& trailer, Bytes body);

void verify_reserve(const IndexFile& index);

} // namespace plwah
