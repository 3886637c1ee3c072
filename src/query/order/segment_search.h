// Finding the rows of one segment that may be among the first in some order.
//
// Ranks count rows, so a slice of a sort key's places has a known size, and is a condition like any
// other for the evaluator. The search *walks* the first key in slices that should just hold the
// rows wanted. Under a weak filter a slice is a few keys, whose rows are then tested by their row
// values. Under a strong one the slice is everything, and the search *picks* from the rows that
// match as quickselect would, by cutting them at a pivot. Either way, a tie that is too large goes
// on to the next sort key, and after the last to the heap's order.
#pragma once

#include "query/order/first_rows.h"
#include "query/predicate/segment_predicate.h"

namespace plwah {

// Offers some ascending rows, and returns how many of them come after the position.
using RowOffer = std::function<std::size_t(std::span<const Row>)>;

// Offers the first selected rows after the position, as many as the round wants, and some others.
void search_segment(SegmentReader& reader, SegmentPredicate resolved, FirstRows& first,
                    const RowOffer& offer);

} // namespace plwah
