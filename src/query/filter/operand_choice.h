// How to apply an operand of an AND to the rows that the operands before it have left.
//
// It is chosen for each segment of each scan, from the true number of rows, which a plan cannot
// know for a key that changes with every rescan.
#pragma once

#include "cost/operand.h"
#include "query/predicate/selection.h"

namespace plwah {

// How many nanoseconds an operand takes by bitmaps or by row values, whichever are quicker.
double time_to_apply(SegmentReader& reader, const Selection& operand, double rows_left);

// The same for a whole selection on all of a segment's rows.
double time_to_select(SegmentReader& reader, const Selection& selection);

// About how many rows a selection has, if the operands of an AND are independent.
double expected_rows(const Segment& segment, const Selection& selection);

Method choose_method(SegmentReader& reader, const Selection& operand, double rows_left,
                     Recheck recheck);

// Whether a selection is an AND with an operand to recheck, if its operands are independent.
bool expects_recheck(SegmentReader& reader, const Selection& selection, Recheck recheck);

} // namespace plwah
