// What it costs to read an index, in the planner's units.
#pragma once

#include "cost/operand.h"
#include "index/file/manifest.h"
#include "pg/plan/planning.h"

namespace plwah {

// The costs of one index, from its manifest and its largest segment's summary. It has no destructor
// and may ereport, like the planner around it.
class CostModel {
  public:
    // Every path of an index needs it, so the last few are remembered.
    static CostModel of(IndexOptInfo* index);

    double rows() const { return rows_; }
    double pending_rows() const { return pending_rows_; }
    double segments() const { return segments_; }
    bool has_dead_rows() const { return has_dead_rows_; }

    // The share of the rows, and of the table's pages, that neither the visibility map nor change
    // tracking spares a visit to the heap.
    double unsettled_share() const { return unsettled_share_; }

    // The largest segment stands for all of them, when the executor's choices are foretold.
    const AttributeSummary& column(Attribute attribute) const { return columns_[attribute]; }
    double keys(Attribute attribute) const { return std::max<double>(columns_[attribute].keys, 1); }
    double segment_rows() const { return largest_rows_; }

    // How many times its rows the index has.
    double scale() const { return std::max(rows_ / largest_rows_, 1.0); }

    // The share of an attribute's reading that each process of a parallel plan repeats. One that
    // has a part of a segment still steps through all keys, and reads all of any bitmap that fits a
    // page.
    double repeated_share(Attribute attribute) const;

    // Opening every segment and testing every pending row.
    Cost start(int tests) const;

    // Turning values into ranks, in every segment.
    Cost look_up(double values) const;

    // Reading all keys of an attribute without their bitmaps.
    Cost read_keys(Attribute attribute) const {
        return read({.bitmaps = static_cast<double>(columns_[attribute].keys)});
    }

    // The number of its keys in all segments together.
    double stored_keys(Attribute attribute) const { return scale() * columns_[attribute].keys; }

    // Getting to an attribute's first bitmap, in every segment.
    Cost reach_bitmaps() const { return segments_ * random_page_cost_; }

    // The bitmaps of a share of an attribute's rows: of each of their keys, or by the read plan
    // that the executor takes for a range.
    ReadSize size_of_keys(Attribute attribute, Selectivity share) const;
    ReadSize size_of_range(Attribute attribute, Selectivity share) const;

    // Those of so many elements, each of which a share of the rows has.
    ReadSize size_of_elements(Attribute attribute, double keys, Selectivity share) const;

    // Combining them, in every segment.
    Cost read_bitmaps(ReadSize size) const { return reach_bitmaps() + read(size); }
    Cost read_bitmaps(Attribute attribute, Selectivity share) const {
        return read_bitmaps(size_of_keys(attribute, share));
    }

    double elements_per_row(Attribute attribute) const {
        return columns_[attribute].elements() / largest_rows_;
    }

    bool has_row_values(Attribute attribute) const { return columns_[attribute].has_row_values(); }

    // Reading the row values of so many scattered rows, or elements, as codes.
    Cost read_values(Attribute attribute, double rows) const;

    // Finding the keys of those codes, where they are numbers in a key tree.
    Cost decode_values(Attribute attribute, double rows) const;

    // The same with a search in the key tree for each row.
    Cost seek_values(Attribute attribute, double rows) const;

    // Testing so many rows by their row values. Infinite if there are none.
    Cost test_values(Attribute attribute, double rows) const;

    // Going to the heap for those of so many rows that have the oversized key in an attribute.
    Cost fetch_oversized(Attribute attribute, double rows) const;

    // The cost of so many nanoseconds of work, and the reverse.
    static Cost of_time(double nanoseconds);
    static double time_of(Cost cost);

    // The cost of work that takes so long in the largest segment.
    Cost in_all_segments(double nanoseconds) const { return scale() * of_time(nanoseconds); }

    // Turning rows into TIDs.
    Cost map_rows(double rows) const;

  private:
    explicit CostModel(const IndexOptInfo& index);
    void read_shape(Relation relation);
    void read_tracking(const IndexFile& index, const Manifest& manifest);
    Cost read(ReadSize size) const;

    double rows_ = 0;
    double largest_rows_ = 1;
    double pending_rows_ = 0;
    double pending_pages_ = 1;
    double pages_per_long_value_ = 0;
    double segments_ = 0;
    bool has_dead_rows_ = false; // or rows that are settled as gone
    double unsettled_share_;
    double random_page_cost_;
    double sequential_page_cost_;
    double range_bins_ = 0;
    AttributeSummary columns_[max_attributes];
};

} // namespace plwah
