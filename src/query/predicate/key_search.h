// Finding the keys that pass a test in one of a segment's key trees.
#pragma once

#include "query/predicate/predicate.h"
#include "query/predicate/segment_reader.h"

namespace plwah {

// For a test of a column's one key. A comparison leaves out the oversized key.
RankSet ranks_of(SegmentReader& reader, const Predicate& test);

// The same for the test under Predicate::Kind::some_element.
RankSet element_ranks_of(SegmentReader& reader, const Predicate& test);

// The ranks of the keys that equal a value of the attribute's own type. If there are none, the
// range is empty and lies where they would.
RankRange equal_ranks(SegmentReader& reader, Attribute attribute, const Comparator& compare,
                      Datum value);

// The ranks of the oversized key, and of the keys before it.
RankRange oversized_ranks(const Segment& segment, Attribute attribute);
RankRange value_ranks(const Segment& segment, Attribute attribute);

} // namespace plwah
