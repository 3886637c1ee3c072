// Which of a segment's matching rows the visibility map cannot vouch for.
#pragma once

#include "query/filter/row_subset.h"

namespace plwah {

// The rows of a subset that lie on heap pages which the visibility map does not call all-visible.
// The others are visible to every snapshot only if no VACUUM has finished with the index between
// the reading of the manifest and the end of this call.
RowSet rows_needing_heap_check(SegmentReader& reader, RowSubset& subset, Relation table);

} // namespace plwah
