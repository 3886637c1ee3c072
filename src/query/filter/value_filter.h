// Testing rows by their row values, where that is cheaper than combining bitmaps.
#pragma once

#include "query/predicate/segment_predicate.h"

namespace plwah {

// The operands are tests of keys, of attributes that have row values.
using ValueOperands = std::span<const SegmentPredicate* const>;

// Keeps the rows that all the operands select.
void narrow_by_values(SegmentReader& reader, RowSet& rows, ValueOperands operands);

} // namespace plwah
