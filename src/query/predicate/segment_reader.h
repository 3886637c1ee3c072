// A segment, with the cursors that one query has opened on it. They are opened on first use and
// shared by all parts of the query, so a position lasts only until the next use of that cursor.
#pragma once

#include "index/segment/row_values.h"
#include "query/counters.h"
#include "query/predicate/rank_set.h"

namespace plwah {

class SegmentReader {
  public:
    SegmentReader(const IndexFile& index, const SegmentEntry& entry, Counters& counters);

    const Segment& segment() const { return segment_; }
    Counters& counters() { return counters_; }
    BitmapReader& bitmaps() { return bitmaps_; }
    TreeCursor& keys(Attribute attribute);
    RowMapCursor& row_map();
    RowValueReader& row_values(Attribute attribute); // of an attribute that has them

    // The entry of the key that covers a rank. It is valid until the attribute's cursor moves.
    const TreeEntry& key_at(Attribute attribute, Rank rank);

    template <typename Visit>
    void for_each_key(Attribute attribute, const RankSet& ranks, Visit&& visit) {
        TreeCursor& cursor = keys(attribute);
        for (const RankRange range : ranks.ranges()) {
            for (bool more = cursor.seek_rank(range.begin); more;
                 more = cursor.entry().end < range.end && cursor.next()) {
                pg::check_interrupts();
                visit(cursor.entry());
            }
        }
    }

  private:
    Segment segment_;
    Counters& counters_;
    BitmapReader bitmaps_;
    std::array<std::optional<TreeCursor>, max_attributes> keys_;
    std::array<pg::Owned<RowValueReader>, max_attributes> row_values_;
    std::optional<RowMapCursor> row_map_;
    MemoryContext context_ = CurrentMemoryContext; // for what is opened on first use
};

} // namespace plwah
