// Some rows of a segment as a source.
#pragma once

#include "query/filter/row_subset.h"
#include "query/source/index_columns.h"
#include "query/vector/pipeline.h"

namespace plwah {

// Columns without row values are made from their bitmaps, for as many rows as memory allows. Their
// codes hold only within such a window, so each window is a source of its own. `visit` is also told
// how much of the memory is left.
void for_each_window(const IndexColumns& columns, SegmentReader& reader, RowSubset& rows,
                     std::size_t memory,
                     const std::function<void(Source& source, std::size_t memory)>& visit);

// How many rows a window has if so many columns lack row values.
Row window_for_bitmaps(std::size_t columns, std::size_t memory);

} // namespace plwah
