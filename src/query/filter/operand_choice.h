// How to apply an operand of an AND to the rows that the operands before it have left.
//
// Combining an operand's bitmaps costs much the same however few rows are left, so in the end it is
// cheaper to test those rows one by one, by their row values or else in the heap. For a wide range,
// row values are cheaper even on all rows. The choice is made for each segment of each scan, from
// the true number of rows, which a plan cannot know for a key that changes with every rescan.
#pragma once

#include "query/predicate/selection.h"

namespace plwah {

// What the evaluator's caller can test in the heap.
struct Recheck {
    AttributeMask attributes = all_attributes;
    bool fetches_matches = true; // it would visit the rows that pass in any case
};

constexpr Recheck no_recheck{.attributes = 0};

enum class Method { bitmaps, row_values, recheck };

// How many nanoseconds it takes to test so many rows in the heap, of which a share passes.
double time_by_recheck(double rows, double passing_share, Recheck recheck);

// The same by bitmaps or by row values, whichever are quicker.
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
