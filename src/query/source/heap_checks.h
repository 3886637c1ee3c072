// Which of a segment's matching rows have to be looked at in the heap.
#pragma once

#include "heap/visibility.h"
#include "query/filter/row_subset.h"

namespace plwah {

// The rows of a subset that neither the visibility map nor change tracking can vouch for. Those
// that tracking knows to be gone are removed from the subset.
RowSet rows_needing_heap_check(SegmentReader& reader, RowSubset& subset, Visibility& visibility,
                               pg::VisibilityMap& map);

} // namespace plwah
