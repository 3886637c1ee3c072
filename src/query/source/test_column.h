// A test of elements as a boolean column, so that any expression can use its outcome although the
// index does not have the value that it tests.
#pragma once

#include "query/source/index_columns.h"
#include "query/vector/column.h"

namespace plwah {

// For some rows of a segment, and for the records at some positions.
pg::Owned<Column> open_test(const IndexColumns& columns, int column, SegmentReader& reader,
                            const RowSet& rows);
pg::Owned<Column> open_test(const IndexColumns& columns, int column, const RecordBuffer& records,
                            std::span<const Row> positions);

} // namespace plwah
