// A predicate as it applies to one segment. Its values are replaced by ranks in the segment's key
// trees, and it is simplified as far as those trees allow, without reading a bitmap. A segment
// predicate is valid only for the segment that it was resolved against, and ignores its dead set.
//
// Nothing in a segment says whether a row with the oversized key passes a comparison, so a
// segment predicate has the row either way. A query *rechecks separately* the rows whose values it
// needs and that have that key: it leaves them out of its segment predicate, and gets them from
// PendingMatches, which reads the heap. It does the same with the rows that a test of elements
// cannot decide, unless it can recheck them itself.
#pragma once

#include "query/predicate/key_search.h"

namespace plwah {

struct SegmentPredicate {
    // A row has one key, so sets of `keys` combine by their ranks, which also count their rows.
    // None of that holds for elements: a row is `with` them if it has any of their keys.
    enum class Kind { none, all, keys, with_elements, without_elements, all_of, any_of };

    Kind kind;
    Row max_rows = 0; // with dead rows
    Attribute attribute = 0;
    RankSet ranks{};
    bool is_one_element = false;
    Vector<SegmentPredicate> children{}; // at least two, those with fewer rows first

    static SegmentPredicate of_keys(const Segment& segment, Attribute attribute, RankSet ranks);
    static SegmentPredicate of_elements(const Segment& segment, Attribute attribute, RankSet ranks,
                                        bool lacking, bool is_one_key);

    bool is_junction() const { return kind == Kind::all_of || kind == Kind::any_of; }
    bool is_of_elements() const {
        return kind == Kind::with_elements || kind == Kind::without_elements;
    }
    bool has_ranks() const { return kind == Kind::keys || is_of_elements(); }

    // Whether max_rows is exact rather than an upper bound.
    bool is_counted() const { return is_of_elements() ? is_one_element : !is_junction(); }
};

// The rows for which the predicate may be true.
SegmentPredicate resolve(SegmentReader& reader, const Predicate& predicate);

enum class Rechecks { separate, included };

// The same for a query's whole condition; counts the segment as read or as pruned. It leaves out
// the rows with an oversized key that the predicate compares or that is `wanted`.
SegmentPredicate resolve_query(SegmentReader& reader, const Predicate& predicate,
                               AttributeMask wanted = 0, Rechecks rechecks = Rechecks::separate);

// Those of the rows that it leaves out for which the predicate may be true.
SegmentPredicate resolve_rechecks(SegmentReader& reader, const Predicate& predicate,
                                  AttributeMask wanted, Rechecks rechecks);

// The AND of two predicates.
SegmentPredicate both(const Segment& segment, SegmentPredicate a, SegmentPredicate b);

// The AND of a segment predicate and some ranks of an attribute. The tests that those ranks decide
// are dropped, however deeply they are nested.
SegmentPredicate within(const Segment& segment, const SegmentPredicate& resolved,
                        Attribute attribute, const RankSet& ranks);

// The ranks of an attribute that selected rows can have.
RankSet possible_ranks(const Segment& segment, const SegmentPredicate& resolved,
                       Attribute attribute);

} // namespace plwah
