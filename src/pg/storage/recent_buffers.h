// Where this backend last found a page in shared buffers.
//
// A query on row values reads thousands of pages for a microsecond each, and the search in the
// buffer mapping table, which misses the processor's caches, would take as long again. Knowing the
// buffer beforehand also lets a page be prefetched before it is pinned.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "storage/bufmgr.h"
}

namespace plwah::pg {

// As ReadBufferExtended does for the main fork. May ereport.
Buffer read_buffer(Relation relation, BlockNumber block, BufferAccessStrategy strategy);

// The page's likely address, or null. It is good only for prefetching, which this does for the
// parts that pinning and checking the page will touch.
const char* expect_page(Relation relation, BlockNumber block);

} // namespace plwah::pg
