// Rows made from row values, for a scan that needs no other column.
//
// As in PostgreSQL's index-only scan, a row on an all-visible heap page needs no look at the heap,
// and neither does one that change tracking has settled. That scan keeps VACUUM away with a pin on
// an index page. This one holds no pin, and checks instead that no VACUUM has finished with the
// index between its reading the manifest and the visibility map.
#pragma once

#include "query/source/row_stream.h"
#include "query/vector/column.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

class IndexOnlyRows {
  public:
    IndexOnlyRows(Relation table, const IndexFile& index, Snapshot snapshot,
                  std::span<const Attribute> attributes, Counters& counters)
        : table_(table), index_(index), snapshot_(snapshot), attributes_(attributes),
          counters_(counters) {}

    // Whether a segment has row values for all the attributes.
    bool can_read(const Segment& segment) const;

    // The candidates of a source that is added are sure to match, and are about `rows`.
    void add_source(std::uint32_t id, pg::Owned<SegmentReader> reader, Row rows);
    void drop_source(std::uint32_t id);

    // Starts on another manifest. The settlement may be null.
    void restart(std::uint64_t vacuum_count, pg::Owned<Settlement> settlement);

    // Makes the rows of all the blocks that it can, and leaves the other blocks in the batch. If
    // the index's count of VACUUMs is no longer the manifest's, it makes none and returns false.
    bool take_from(HeapBatch& batch);

    // The values of the next row, one for each attribute, if it lies before this block. They are
    // good until a source is dropped or another batch is taken.
    std::optional<std::span<const NullableDatum>> next_before(BlockNumber block) {
        if (position_ == blocks_.size() || blocks_[position_] >= block)
            return std::nullopt;
        return std::span(values_).subspan(position_++ * attributes_.size(), attributes_.size());
    }

  private:
    struct Source {
        std::uint32_t id;
        pg::Owned<SegmentReader> reader;
        Vector<pg::Owned<Column>> columns;
        std::optional<SettledRows> settled; // both sets are dense
        // Of the batch: its rows, and their places among all that are made.
        Vector<Row> rows;
        Vector<std::uint32_t> places;

        RowState state_of(Row row) const;
    };

    Source* find_source(std::uint32_t id);
    Vector<char> find_visible_blocks(const HeapBatch& batch);
    bool read_values(Source& source);

    Relation table_;
    const IndexFile& index_;
    Snapshot snapshot_;
    std::span<const Attribute> attributes_;
    Counters& counters_;
    std::uint64_t vacuum_count_ = 0;
    pg::Owned<Settlement> settlement_;
    Vector<pg::Owned<Source>> sources_;

    pg::Context batch_context_{"plwah index-only rows"};
    pg::Owned<Values> decoded_ = pg::make<Values>();
    Vector<BlockNumber> blocks_; // by place
    Vector<NullableDatum> values_;
    std::size_t position_ = 0;
};

} // namespace plwah
