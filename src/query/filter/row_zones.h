// A coarse map of a set of rows, for skipping. It may claim rows that the set lacks, but misses
// none.
#pragma once

#include "bitmap/row_set.h"
#include "index/format/format.h"

#include <bitset>

namespace plwah {

// Roughly where in a segment the rows that still matter lie. Pieces of bitmaps that are elsewhere
// need not be read.
class RowZones {
  public:
    // Everywhere.
    RowZones() { zones_.set(); }

    explicit RowZones(const RowSet& rows) {
        RowSet::Reader reader(rows);
        for (std::optional<Row> row = reader.seek(0); row;
             row = reader.seek((*row / zone_rows + 1) * zone_rows))
            zones_.set(*row / zone_rows);
    }

    bool operator()(Row begin, Row end) const {
        for (Row zone = begin / zone_rows; zone * zone_rows < end; ++zone)
            if (zones_[zone])
                return true;
        return false;
    }

  private:
    // An eighth of the fewest rows that fill a page.
    static constexpr Row zone_rows = 8192;

    std::bitset<max_segment_rows / zone_rows> zones_;
};

} // namespace plwah
