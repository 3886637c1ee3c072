// Testing rows by their row values, where that is cheaper than combining bitmaps.
#pragma once

#include "query/predicate/selection.h"

namespace plwah {

// The operands are selections of keys, of attributes that have row values.
using ValueOperands = std::span<const Selection* const>;

// Keeps the rows that all the operands select.
void narrow_by_values(SegmentReader& reader, RowSet& rows, ValueOperands operands);

} // namespace plwah
