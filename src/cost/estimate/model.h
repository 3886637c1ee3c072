// What it costs to read an index, in the planner's units.
#pragma once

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

    // In the largest segment.
    double keys(Attribute attribute) const { return columns_[attribute].keys; }

    // The share of an attribute's reading that each process of a parallel plan repeats. One that
    // has a part of a segment still steps through all keys, and reads all of any bitmap that fits a
    // page.
    double repeated_share(Attribute attribute) const;

    // Opening every segment and testing every pending row.
    Cost start(int tests) const;

    // Turning values into ranks, in every segment.
    Cost look_up(double values) const;

    // The same for the many keys of a join, which are merged with an attribute's.
    Cost find_keys(Attribute attribute, double keys) const;

    // Reading all keys of an attribute without their bitmaps.
    Cost read_keys(Attribute attribute) const;

    // The number of its keys in all segments together.
    double stored_keys(Attribute attribute) const {
        return rows_ * columns_[attribute].keys_per_row;
    }

    // Getting to an attribute's first bitmap, in every segment.
    Cost reach_bitmaps() const { return segments_ * random_page_cost_; }

    // Combining the bitmaps of a share of an attribute's rows, each of which has to be read.
    Cost read_bitmaps(Attribute attribute, Selectivity share) const;

    // The same by the cheapest read plan, or else by testing every row's value.
    Cost select_rows(Attribute attribute, Selectivity share) const;

    // The bitmaps of so many elements, each of which a share of the rows has.
    Cost read_elements(Attribute attribute, double keys, Selectivity share) const;

    double elements_per_row(Attribute attribute) const {
        return columns_[attribute].summary.elements() / largest_rows_;
    }

    bool has_row_values(Attribute attribute) const {
        return columns_[attribute].summary.has_row_values();
    }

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

    // The cost of so many nanoseconds of work.
    static Cost of_time(double nanoseconds);

    // Turning rows into TIDs.
    Cost map_rows(double rows) const;

  private:
    struct Column {
        double keys = 1;
        double bytes_per_row = 4;
        double keys_per_row = 0;
        double bins = 0;
        AttributeSummary summary;
    };

    explicit CostModel(const IndexOptInfo& index);
    void read_shape(Relation relation);
    void read_tracking(const IndexFile& index, const Manifest& manifest);
    Cost read_bytes(double bytes) const;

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
    Column columns_[max_attributes];
};

} // namespace plwah
