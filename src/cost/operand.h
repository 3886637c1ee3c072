// How to find the rows that an operand of a condition selects.
//
// Combining an operand's bitmaps costs much the same however few rows are left, so in the end it is
// cheaper to test those rows one by one, by their row values or else in the heap. For a wide range,
// row values are cheaper even on all rows.
#pragma once

#include "cost/work_time.h"

#include <bit>

namespace plwah {

// What a read plan starts from, before it adds and takes away the bitmaps of single keys.
enum class ReadBase { no_rows, all_rows, bins };

// A bitmap has at most one word for each row, and `dense_words` if it does not compress.
inline double words_of_keys(double keys, double rows, double dense_words) {
    return std::min(rows, keys * dense_words);
}

// `words_from` gives the words that a plan with some base decodes. That takes searches, so it is
// asked only about bases that can win.
template <typename WordsFrom>
ReadBase choose_base(const AttributeSummary& column, double dense_words, WordsFrom&& words_from) {
    const double from_no_rows = words_from(ReadBase::no_rows);
    if (from_no_rows <= dense_words)
        return ReadBase::no_rows;
    const double from_all_rows = words_from(ReadBase::all_rows);
    if (column.bins != no_block &&
        words_from(ReadBase::bins) < std::min(from_no_rows, from_all_rows))
        return ReadBase::bins;
    return from_all_rows < from_no_rows ? ReadBase::all_rows : ReadBase::no_rows;
}

// What a read plan reads.
struct ReadSize {
    double bitmaps = 0;
    double bytes = 0;
};

// Testing rows against some ranges of codes, by a scan of the planes or by looking each row up.
struct ValueTestTime {
    double scan;
    double look_up;

    ValueTestTime(const AttributeSummary& column, double segment_rows, std::size_t ranges,
                  double rows) {
        constexpr double per_comparison = 2;
        const double reading = time_to_read_values(column, segment_rows, rows);
        scan = ranges > max_scanned_ranges ? time_to_scan_values(column, segment_rows, 0) + reading
                                           : time_to_scan_values(column, segment_rows, ranges);
        look_up = reading + rows * per_comparison * static_cast<double>(1 + std::bit_width(ranges));
    }
};

// The work of an operand on the rows that those before it have left, summed over its tests.
struct OperandWork {
    double segment_rows;
    double rows_left;
    AttributeMask attributes = 0;
    double bitmaps = 0;
    double by_bitmaps = 0; // nanoseconds
    double by_values = 0;  // the same, with bitmaps for the columns where those are quicker

    void add(Attribute attribute, const AttributeSummary& column, ReadSize size,
             std::size_t ranges) {
        // Of each bitmap, at most one piece is read for each row that is left.
        const double share =
            std::min(size.bitmaps * rows_left * page_capacity / (size.bytes + 1), 1.0);
        double time = time_to_combine(size.bitmaps, size.bytes * share, segment_rows * share);
        attributes |= mask_of(attribute);
        bitmaps += size.bitmaps;
        by_bitmaps += time;
        if (column.has_row_values() && !column.has_elements()) {
            const ValueTestTime test(column, segment_rows, ranges, rows_left);
            time = std::min(time, time_to_open_values +
                                      time_to_seek_key * 2 * static_cast<double>(ranges) +
                                      std::min(test.look_up, test.scan));
        }
        by_values += time;
    }
};

// What the evaluator's caller can test in the heap.
struct Recheck {
    AttributeMask attributes = all_attributes;
    bool fetches_matches = true; // it would visit the rows that pass in any case
};

constexpr Recheck no_recheck{.attributes = 0};

// Testing so many rows in the heap, of which a share passes.
inline double time_by_recheck(double rows, double passing_share, Recheck recheck) {
    constexpr double time_to_fetch_row = 2500;
    constexpr double time_to_recheck_row = 20;
    const double extra_fetches = rows * (recheck.fetches_matches ? 1 - passing_share : 1);
    return extra_fetches * time_to_fetch_row + rows * time_to_recheck_row;
}

struct OperandRows {
    double rows;     // in the whole segment
    bool is_counted; // or else that is only a bound
    bool is_junction;
};

// An AND or an OR takes more passes over its rows by their values than by bitmaps.
constexpr double passes_for_junction = 2;

enum class Method { bitmaps, row_values, recheck };

// `measure` gives the OperandWork. That takes searches, which most probes are too small to repay.
template <typename StateSpec>
Method choose_method(OperandRows operand, Recheck recheck, StateSpec&& measure) {
    // The bitmaps of fewer rows than this take microseconds, which nothing can improve.
    constexpr double min_tested_rows = 4096;
    if (operand.rows < min_tested_rows)
        return Method::bitmaps;
    const OperandWork work = measure();
    Assert(work.by_values <= work.by_bitmaps);
    if (work.by_values < work.by_bitmaps / (operand.is_junction ? passes_for_junction : 1))
        return Method::row_values;
    // A single bitmap already costs in proportion to the rows that are left.
    if (work.bitmaps < 1.5 || (work.attributes & ~recheck.attributes) != 0)
        return Method::bitmaps;
    const double passing = operand.is_counted ? operand.rows / work.segment_rows : 0;
    return time_by_recheck(work.rows_left, passing, recheck) < work.by_bitmaps ? Method::recheck
                                                                               : Method::bitmaps;
}

} // namespace plwah
