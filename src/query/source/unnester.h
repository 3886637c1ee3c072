// unnest() for a pass over a segment: turns rows into pairs of a row and one of its elements.
//
// The pass gets a batch of pairs at a time, and takes their places in that batch for its rows. The
// columns that this opens lead from a place back to the row or to the element.
#pragma once

#include "index/segment/element_values.h"
#include "query/aggregate/grouping_sink.h"

namespace plwah {

class Unnester {
  public:
    Unnester(const Segment& segment, Attribute attribute)
        : segment_(segment), attribute_(attribute) {}

    pg::Owned<Column> open_elements(std::size_t expected_pairs) const;
    pg::Owned<Column> repeat(pg::Owned<Column> of_rows) const;

    // For a batch of rows, if the attribute has row values.
    void add_by_row_values(std::span<const Row> rows, AggregatePass& pass);

    // For the rows of a dense set that lie in a window. This reads every element's bitmap.
    void add_by_bitmaps(const RowSet& rows, SegmentWindow window, AggregatePass& pass,
                        Counters& counters);

  private:
    class ElementColumn;
    class RepeatedColumn;

    void add_pairs(AggregatePass& pass) const;

    const Segment& segment_;
    Attribute attribute_;
    pg::Owned<ElementValueReader> values_;

    // Of the current batch. The rows never descend.
    std::span<const Row> rows_;
    std::span<const Code> codes_;
};

} // namespace plwah
