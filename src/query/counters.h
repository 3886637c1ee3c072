// What EXPLAIN ANALYZE reports. Each process counts for itself, and a parallel plan adds up the
// copies, so this must hold no pointers.
#pragma once

#include <cstdint>

#include "query/gpu_counters.h"

namespace plwah {

struct Counters {
    std::uint64_t segments_read = 0;
    std::uint64_t segments_pruned = 0; // their keys alone showed that no row matches
    std::uint64_t bitmaps = 0;
    std::uint64_t bitmap_operands = 0;    // conditions on one column, answered by their bitmaps
    std::uint64_t row_value_operands = 0; // or by row values
    std::uint64_t rechecked_operands = 0; // left to the heap, because few rows remained
    std::uint64_t row_value_rows = 0;     // aggregated or returned from row values
    std::uint64_t pending_rows = 0;
    std::uint64_t oversized_rows = 0; // read in the heap for a value that is too long for a key
    std::uint64_t rechecked_rows = 0; // or because their elements do not decide a test
    std::uint64_t heap_pages = 0;
    std::uint64_t heap_rows = 0;
    std::uint64_t segments_settled = 0;  // change tracking vouched for their rows
    std::uint64_t partitions_pruned = 0; // by values that can change between scans
    // A bit for each join that some segment has filtered by its bitmaps, or has not.
    std::uint64_t joins_by_bitmaps = 0;
    std::uint64_t joins_by_look_up = 0;
    gpu::Counters gpu;

    void add(const Counters& other) {
        segments_read += other.segments_read;
        segments_pruned += other.segments_pruned;
        bitmaps += other.bitmaps;
        bitmap_operands += other.bitmap_operands;
        row_value_operands += other.row_value_operands;
        row_value_rows += other.row_value_rows;
        rechecked_operands += other.rechecked_operands;
        pending_rows += other.pending_rows;
        oversized_rows += other.oversized_rows;
        rechecked_rows += other.rechecked_rows;
        heap_pages += other.heap_pages;
        heap_rows += other.heap_rows;
        segments_settled += other.segments_settled;
        partitions_pruned += other.partitions_pruned;
        joins_by_bitmaps |= other.joins_by_bitmaps;
        joins_by_look_up |= other.joins_by_look_up;
        gpu.add(other.gpu);
    }
};

} // namespace plwah
