// Which of a segment's matching rows have to be looked at in the heap.
#pragma once

#include "index/tracking/settlement.h"
#include "query/filter/row_subset.h"

namespace plwah {

// The rows of a subset that neither the visibility map nor change tracking can vouch for. Those
// that tracking knows to be gone are removed from the subset. The others are visible only if no
// VACUUM has finished with the index between the reading of the manifest and the end of this call.
// `settlement` may be null.
RowSet rows_needing_heap_check(SegmentReader& reader, RowSubset& subset, Relation table,
                               Settlement* settlement);

} // namespace plwah
