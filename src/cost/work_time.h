// About how long the ways of reading a segment take, in nanoseconds, with its pages in shared
// buffers.
//
// The choices in this folder weigh them, and the planner's costs come from the same figures. Only
// their ratios matter.
#pragma once

#include "index/format/format.h"
#include "pg/postgres.h"

#include <algorithm>
#include <cmath>

namespace plwah {

constexpr double time_to_pin_page = 250;
constexpr double time_to_step_to_key = 20;
constexpr double time_to_seek_key = 150;
constexpr double time_to_seek_far_key = 1000; // in a leaf that has to be copied first
constexpr double time_to_open_values = 2000;

// How many planes a block of the column has, on average.
inline double planes_of(const AttributeSummary& column, double segment_rows) {
    const double bytes = column.row_values.bytes;
    return bytes > 0 ? std::max(std::ceil(bytes / segment_rows - 0.01), 1.0) : 0;
}

// Bitmaps that are nearly all literals go a vector at a time, and others a word at a time.
inline double time_to_combine(double bitmaps, double bytes, double segment_rows) {
    const double literal_share = std::min(bytes / std::max(bitmaps * segment_rows / 8, 1.0), 1.0);
    return bitmaps * time_to_step_to_key + bytes * (literal_share > 0.9 ? 0.12 : 0.6);
}

// Reading the codes of scattered rows: a pin for each plane that has one of them, and a cache miss,
// which overlaps others, for each line.
inline double time_to_read_values(const AttributeSummary& column, double segment_rows,
                                  double rows) {
    const double bytes = column.row_values.bytes;
    const double blocks = std::ceil(segment_rows / value_block_rows);
    const double planes = planes_of(column, segment_rows);
    const double pins = std::min(std::min(rows, blocks) * planes, bytes / 1000 + planes);
    return pins * time_to_pin_page + std::min(rows * planes, bytes / 64) * 8 +
           rows * (0.6 + planes / 2);
}

// Reading the codes of all the elements of so many rows. A row's lie together, and so cost as much
// to reach as the start that leads to them.
inline double time_to_read_elements(const AttributeSummary& column, double segment_rows,
                                    double rows) {
    return time_to_read_values(column, column.ranks, rows) +
           rows * (8 + 4.0 * column.elements() / segment_rows);
}

// Each range is a pass over a plane. Beyond this many, it is quicker to look each row's code up.
constexpr std::size_t max_scanned_ranges = 8;

// Comparing the first planes with some ranges, and turning the set of rows into masks and back.
inline double time_to_scan_values(const AttributeSummary& column, double segment_rows,
                                  std::size_t ranges) {
    const double bytes = std::min<double>(column.row_values.bytes, segment_rows);
    return segment_rows * 0.06 + bytes * (time_to_pin_page / value_block_rows + 0.07 +
                                          0.04 * static_cast<double>(ranges));
}

// Aggregating a share of a column's keys, whose rows are counted by the key tree or by their
// bitmaps.
inline double time_by_keys(const AttributeSummary& column, double segment_rows, double share,
                           bool stored_counts) {
    const double keys = column.keys * share;
    return keys * 2 * time_to_step_to_key +
           (stored_counts ? 0 : time_to_combine(keys, column.bitmap_bytes * share, segment_rows));
}

// Counting so many rows by their codes, with a counter for each code.
inline double time_to_count_codes(const AttributeSummary& column, double segment_rows,
                                  double rows) {
    constexpr Code max_counters = 1 << 16;
    if (!column.has_row_values() || column.has_elements() ||
        column.row_values.greatest_code >= max_counters)
        return INFINITY;
    return time_to_open_values + static_cast<double>(column.row_values.greatest_code) +
           (planes_of(column, segment_rows) <= 1
                ? time_to_scan_values(column, segment_rows, 0) + rows * 0.5
                : segment_rows * 0.06 + time_to_read_values(column, segment_rows, rows) + rows * 2);
}

// Listing a row, finding its group and adding it to one state.
constexpr double time_to_aggregate_row = 2.5;

} // namespace plwah
