// The row values of a column of elements, which lead from a row to all of its elements.
//
// An element's code is the number of its key, or of the key that it repeats. The codes of all rows
// lie one after another, and a second series says where each row's begin, as in a sparse matrix
// that is stored by rows. Both are stored like the row values of any other column.
#pragma once

#include "index/segment/row_values.h"

namespace plwah {

class ElementValueReader {
  public:
    // For an attribute that has row values.
    ElementValueReader(const Segment& segment, Attribute attribute);

    // The row of each of some elements, and its code.
    struct Elements {
        std::span<const Row> rows;
        std::span<const Code> codes;
    };

    // Starts on at most max_gathered_rows ascending rows, which have to stay as they are.
    void start(std::span<const Row> rows);

    // At most that many of their elements, and none at the end. They are good until the next call.
    Elements next();

    // The two series. The second is null if no row has an element.
    RowValueReader& starts() { return starts_; }
    RowValueReader* codes() { return codes_.get(); }

  private:
    RowValueReader starts_;
    pg::Owned<RowValueReader> codes_;

    std::span<const Row> rows_;                      // those that still have elements to give
    Row given_ = 0;                                  // of the first one's
    std::array<Row, 2 * max_gathered_rows> bounds_;  // each row and the one after it
    std::array<Code, 2 * max_gathered_rows> places_; // where their elements start
    std::size_t bound_ = 0;
    std::array<Row, max_gathered_rows> owners_;
    std::array<Code, max_gathered_rows> element_codes_;
};

} // namespace plwah
