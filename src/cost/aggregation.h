// Whether to aggregate a column key by key or row by row, and how to count the rows of each key.
#pragma once

#include "cost/work_time.h"

namespace plwah {

// Some of a segment's rows, by the keys of one column.
struct KeyedRows {
    AttributeSummary column;
    double segment_rows;
    double rows;
    double key_share;    // of the column's keys, which can have some of the rows
    bool are_whole_keys; // they are all the rows of those keys
};

struct Counting {
    enum class By { key_tree, bitmaps, codes };

    By by;
    double time;
};

// By codes, it counts the other rows if those are fewer.
inline Counting choose_counting(const KeyedRows& keyed) {
    const auto& [column, segment_rows, rows, key_share, are_whole_keys] = keyed;
    Assert(rows <= segment_rows);
    const double by_key_tree = time_by_keys(column, segment_rows, key_share, true);
    if (are_whole_keys)
        return {Counting::By::key_tree, by_key_tree};
    const double by_bitmaps = time_by_keys(column, segment_rows, key_share, false);
    const double by_codes = by_key_tree + time_to_count_codes(column, segment_rows,
                                                              std::min(rows, segment_rows - rows));
    return by_bitmaps <= by_codes ? Counting{Counting::By::bitmaps, by_bitmaps}
                                  : Counting{Counting::By::codes, by_codes};
}

// The keys are taken unless this is quicker. Each row comes so many times, by unnest().
inline double time_by_rows(const AttributeSummary& column, double segment_rows, double rows,
                           double repeats, bool has_filter) {
    if (!column.has_row_values())
        return INFINITY;
    return time_to_open_values +
           (column.has_elements() ? time_to_read_elements(column, segment_rows, rows)
                                  : time_to_read_values(column, segment_rows, rows)) +
           rows * repeats * time_to_aggregate_row * (has_filter ? 2 : 1);
}

// The search for an extreme passes over so many keys, which have a share of the rows.
inline double time_to_pass_keys(const AttributeSummary& column, double segment_rows, double keys,
                                double share) {
    return keys * time_to_seek_key + time_by_keys(column, segment_rows, share, false);
}

} // namespace plwah
