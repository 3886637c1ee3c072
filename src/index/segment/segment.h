// A segment, opened for reading. It keeps a copy of the summary page and of the manifest's entry,
// so it goes on seeing the dead set of that manifest. It takes no lock: unless the caller holds the
// segment's claim, its pages can be reused at any time, and then reading throws StaleLink.
#pragma once

#include "bitmap/row_set.h"
#include "index/segment/bitmap_tree.h"
#include "index/segment/row_map.h"

namespace plwah {

class Segment {
  public:
    Segment(const IndexFile& index, const SegmentEntry& entry);
    Segment(const Segment&) = delete;
    Segment& operator=(const Segment&) = delete;

    const IndexFile& index() const { return index_; }
    const SegmentEntry& entry() const { return entry_; }
    const SummaryView& summary() const { return summary_; }
    Row rows() const { return entry_.rows; }
    AttributeMask oversized() const { return summary_.header().oversized; }
    Codec codec() const { return summary_.header().codec; }

    TreeCursor key_tree(Attribute attribute) const;
    std::optional<TreeCursor> bins(Attribute attribute) const;
    TreeCursor bin_ending_at(Attribute attribute, Rank end) const; // stands on that bin
    BitmapReader bitmaps() const { return {index_, entry_.id, codec(), rows()}; }
    RowMapCursor row_map() const;

    RowSet no_rows() const { return {codec(), rows()}; }
    RowSet all_rows() const { return RowSet::all(codec(), rows()); }
    RowSet dead_set() const;

    // For a segment that has dead rows; see BitmapReader::for_each_copied_piece.
    template <typename Wanted, typename Visit>
    void for_each_dead_piece(Wanted&& wanted, Visit&& visit) const {
        TreeCursor cursor(index_, {entry_.dead_set_id, entry_.dead_set});
        require(cursor.seek_rank(0), "a dead set is empty");
        BitmapReader(index_, entry_.dead_set_id, codec(), rows())
            .for_each_copied_piece(cursor.entry(), wanted, visit);
    }

    // Copies all pages but those of the dead set to another owner, and returns the new summary
    // page.
    BlockNumber copy(PageWriter& pages) const;

    void list_pages(Vector<BlockNumber>& blocks) const;
    void list_dead_set_pages(Vector<BlockNumber>& blocks) const;

  private:
    const IndexFile& index_;
    SegmentEntry entry_;
    PageCopy page_;
    SummaryView summary_;
};

// Iterates over a segment's rows in TID order, including the dead ones.
class RowWalker {
  public:
    explicit RowWalker(const Segment& segment);
    RowWalker(const RowWalker&) = delete;
    RowWalker& operator=(const RowWalker&) = delete;

    bool done() const { return row_ == rows_; }
    Row row() const { return row_; }
    bool is_dead() const { return row_ == next_dead_; }
    Tid tid() { return row_map_.seek_row(row_).tid(row_); }

    void advance() {
        if (row_++ == next_dead_)
            next_dead_ = dead_reader_.seek(row_).value_or(rows_);
        if (row_ % 4096 == 0)
            pg::check_interrupts();
    }

  private:
    RowMapCursor row_map_;
    RowSet dead_;
    RowSet::Reader dead_reader_;
    Row rows_;
    Row row_ = 0;
    Row next_dead_;
};

} // namespace plwah
