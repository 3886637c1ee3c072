#pragma once

#include "query/aggregate/partials.h"
#include "query/filter/row_subset.h"

namespace plwah {

// Adds the partials of one measure, for every grouping set, over the rows of a segment that it
// counts.
void add_segment_partials(PartialWriter& partials, std::size_t measure, SegmentReader& reader,
                          RowSubset& rows, std::size_t memory);

// The rows that grouping by several attributes takes at a time, for the cost model.
Row grouping_window(double most_groups, std::size_t attributes, std::size_t memory);

} // namespace plwah
