// Counting some rows of a segment by the codes of one column, which is all that a facet needs.
#pragma once

#include "index/segment/row_values.h"

namespace plwah {

// The number of the rows that have each code. The set is made dense.
Vector<Row> count_codes(RowValueReader& values, RowSet& rows);

} // namespace plwah
