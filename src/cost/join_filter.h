// Whether to add a join's keys to the condition on the indexed column that probes it.
//
// That takes time for each key and for each row that has one, whereas a look-up takes time for each
// row that is left.
#pragma once

#include "cost/work_time.h"

namespace plwah {

// One join in one segment.
struct JoinedRows {
    AttributeSummary column;
    double segment_rows;
    double rows;          // that the condition leaves
    double time_per_row;  // which each takes before its look-ups
    int earlier_look_ups; // of the joins before this one
    double keys;          // of the side
    double passing;       // the share of the rows that the keys let through
    bool is_decided;      // such a row needs no look-up

    // Without row values, a look-up has to read all bitmaps.
    double time_saved() const {
        Assert(passing >= 0 && passing <= 1);
        const double look_ups =
            rows * 3 + (column.has_row_values()
                            ? time_to_read_values(column, segment_rows, rows)
                            : time_to_combine(column.keys, column.bitmap_bytes, segment_rows) +
                                  segment_rows * 3);
        return (1 - passing) * (look_ups * (1 + earlier_look_ups) + rows * time_per_row) +
               (is_decided ? passing * look_ups : 0);
    }

    // Sorting the keys, and merging them with the key tree, whose leaves hold the short bitmaps
    // too.
    double time_to_find_keys() const {
        const double bytes_per_key = column.bitmap_bytes / std::max<double>(column.keys, 1);
        const double leaves =
            column.keys * (2.0 * sizeof(NodeSlot) + (bytes_per_key <= 128 ? bytes_per_key : 0)) /
            page_capacity;
        return keys * time_to_seek_key / 2 + std::min(keys, leaves) * time_to_seek_far_key;
    }

    // It reads the bitmaps of the keys, or of the others if those are fewer. Keys that are
    // neighbours make a range, which row values may answer sooner.
    bool should_filter() const {
        const double share = std::min(passing, 1 - passing);
        const double least_to_apply = std::min<double>(
            time_to_combine(column.keys * share, column.bitmap_bytes * share, segment_rows),
            column.has_row_values() ? time_to_scan_values(column, segment_rows, 1) : INFINITY);
        return time_to_find_keys() + least_to_apply <= time_saved();
    }
};

} // namespace plwah
