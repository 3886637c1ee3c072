// unnest() over a segment: turns a source of rows into one of pairs, each of a row and one of its
// elements.
#pragma once

#include "query/source/index_columns.h"
#include "query/vector/pipeline.h"

namespace plwah {

// The source has the members of a set that lie in a window. Unless the unnested attribute has row
// values, the set has to be dense, and every element's bitmap is read.
pg::Owned<Source> unnest(Source& rows, const IndexColumns& columns, SegmentReader& reader,
                         const RowSet& members, SegmentWindow window);

} // namespace plwah
