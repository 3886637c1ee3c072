// How to apply an operand of an AND to the rows that the operands before it have left.
//
// It is chosen for each segment of each scan, from the true number of rows, which a plan cannot
// know for a key that changes with every rescan.
#pragma once

#include "cost/operand.h"
#include "query/predicate/segment_predicate.h"

namespace plwah {

// How many nanoseconds an operand takes by bitmaps or by row values, whichever are quicker.
double time_to_apply(SegmentReader& reader, const SegmentPredicate& operand, double rows_left);

// The same for a whole segment predicate on all of a segment's rows.
double time_to_select(SegmentReader& reader, const SegmentPredicate& resolved);

// About how many rows match, if the operands of an AND are independent.
double expected_rows(const Segment& segment, const SegmentPredicate& resolved);

Method choose_method(SegmentReader& reader, const SegmentPredicate& operand, double rows_left,
                     Recheck recheck);

// Whether a predicate is an AND with an operand to recheck, if its operands are independent.
bool expects_recheck(SegmentReader& reader, const SegmentPredicate& resolved, Recheck recheck);

} // namespace plwah
