// A predicate as it applies to one segment. Its values are replaced by ranks in the segment's key
// trees, and it is simplified as far as those trees allow, without reading a bitmap. A selection is
// valid only for the segment that it was resolved against, and ignores its dead set.
//
// Nothing in a segment says whether a row with the oversized key passes a comparison, so a
// selection has the row either way. A query *sets aside* the rows whose values it needs and that
// have that key: it leaves them out of its selection, and gets them from PendingMatches, which
// reads the heap.
#pragma once

#include "query/selection/predicate.h"
#include "query/selection/segment_reader.h"

namespace plwah {

struct Selection {
    enum class Kind { none, all, keys, all_of, any_of };

    Kind kind;
    Row max_rows = 0; // with dead rows; an upper bound for AND and OR, else exact
    Attribute attribute = 0;
    RankSet ranks{};
    Vector<Selection> children{}; // at least two, those with fewer rows first

    static Selection of_keys(const Segment& segment, Attribute attribute, RankSet ranks);

    bool is_junction() const { return kind == Kind::all_of || kind == Kind::any_of; }
};

Selection resolve(SegmentReader& reader, const Predicate& predicate);

// The same for a query's whole condition; counts the segment as read or as pruned. It sets aside
// the rows with an oversized key that the predicate compares or that is `wanted`.
Selection resolve_query(SegmentReader& reader, const Predicate& predicate,
                        AttributeMask wanted = 0);

// The rows that have the oversized key in any of the attributes.
Selection oversized_rows(const Segment& segment, AttributeMask attributes);

// The AND of two selections.
Selection both(const Segment& segment, Selection a, Selection b);

// The AND of a selection and some ranks of an attribute. The tests that those ranks decide are
// dropped, however deeply they are nested.
Selection within(const Segment& segment, const Selection& selection, Attribute attribute,
                 const RankSet& ranks);

// The ranks of an attribute that selected rows can have.
RankSet possible_ranks(const Segment& segment, const Selection& selection, Attribute attribute);

// The ranks of the keys that equal a value of the attribute's own type. If there are none, the
// range is empty and lies where they would.
RankRange equal_ranks(SegmentReader& reader, Attribute attribute, const Comparator& compare,
                      Datum value);

// The ranks of an attribute's keys other than NULL and the oversized one.
RankRange value_ranks(const Segment& segment, Attribute attribute);

} // namespace plwah
