// The rows of a segment that a condition selects, computed only when something needs them.
#pragma once

#include "cost/aggregation.h"
#include "query/filter/row_zones.h"
#include "query/gpu/evaluator.h"
#include "query/predicate/segment_predicate.h"

namespace plwah {

// Some of a segment's live rows. For as long as they are all the rows of some keys of one
// attribute, the key tree counts them and no bitmap is read.
class RowSubset {
  public:
    // The live rows that match.
    RowSubset(const Segment& segment, SegmentPredicate resolved);

    // Some live rows. By the time they are counted, those that are not selected must be removed.
    RowSubset(SegmentPredicate resolved, RowSet rows);

    // Keeps the rows numbered [begin, end).
    void restrict_to(SegmentReader& reader, Row begin, Row end);
    void remove(SegmentReader& reader, const RowSet& rows);
    RowSubset narrowed(SegmentReader& reader, const SegmentPredicate& resolved);

    // Takes from some rows those that are not in the subset.
    void filter(SegmentReader& reader, RowSet& rows);

    Row max_rows() const { return resolved_.max_rows; }
    Row count(SegmentReader& reader);
    RowSet& rows(SegmentReader& reader);

    // The keys of an attribute that can have rows here. Of elements, only those that are one.
    RankSet possible_ranks(const Segment& segment, Attribute attribute) const;

    // The number of rows here of one of those keys, which the attribute's cursor stands on.
    Row count_key(SegmentReader& reader, Attribute attribute, const TreeEntry& key);

    // Computes what count_key needs, which moves the reader's cursors. If it is to be asked about
    // all possible keys, it may be quicker to count the rows by their values now.
    void prepare_count_key(SegmentReader& reader, Attribute attribute);
    void prepare_count_all_keys(SegmentReader& reader, Attribute attribute);

    // How the second has the keys counted.
    Counting counting(SegmentReader& reader, Attribute attribute);

  private:
    // The rows by code: those of the subset or, if they are fewer, all the others.
    struct CodeCounts {
        Attribute attribute;
        bool of_others;
        Vector<Row> counts;
    };

    // Whether count_key needs no bitmap.
    bool is_whole_keys_of(Attribute attribute) const;

    SegmentPredicate resolved_;
    bool is_whole_predicate_;
    std::optional<gpu::CountedRows> on_device_; // superseded by rows_
    std::optional<RowSet> rows_;
    // Of rows_, once no more are removed.
    std::optional<Row> count_;
    std::optional<RowZones> zones_;
    std::optional<CodeCounts> by_code_;
};

} // namespace plwah
