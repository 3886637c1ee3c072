// Rows made from row values, for a scan that needs no other column, where the heap is not needed
// for their visibility either.
#pragma once

#include "heap/reader.h"
#include "heap/visibility.h"
#include "query/vector/column.h"

namespace plwah {

class IndexOnlyRows {
  public:
    IndexOnlyRows(std::span<const Attribute> attributes, Counters& counters)
        : attributes_(attributes), counters_(counters) {}

    // Whether a segment has row values for all the attributes.
    bool can_read(const Segment& segment) const;

    // The candidates of an input that is added are sure to match, and are about `rows`.
    void add_input(std::uint32_t id, pg::Owned<SegmentReader> reader, Row rows);
    void drop_input(std::uint32_t id);

    // Starts on another manifest.
    void restart(Visibility visibility);

    // Makes the rows of all the blocks that it can, and leaves the other blocks in the list. If
    // the index's count of VACUUMs is no longer the manifest's, it makes none and returns false.
    bool take_from(CandidateList& list);

    // The values of the next row, one for each attribute, if it lies before this block. They are
    // good until an input is dropped or another list is taken.
    std::optional<std::span<const NullableDatum>> next_before(BlockNumber block) {
        if (position_ == blocks_.size() || blocks_[position_] >= block)
            return std::nullopt;
        return std::span(values_).subspan(position_++ * attributes_.size(), attributes_.size());
    }

  private:
    struct Input {
        std::uint32_t id;
        pg::Owned<SegmentReader> reader;
        Vector<pg::Owned<Column>> columns;
        RowStates states;
        // Of the list: its rows, and their places among all that are made.
        Vector<Row> rows{};
        Vector<std::uint32_t> places{};
    };

    Input* find_input(std::uint32_t id);
    bool can_make(std::span<const Candidate> candidates, bool all_visible);
    bool read_values(Input& input);

    std::span<const Attribute> attributes_;
    Counters& counters_;
    std::optional<Visibility> visibility_;
    Vector<pg::Owned<Input>> inputs_;

    pg::Context list_context_{"plwah index-only rows"};
    pg::Owned<Values> decoded_ = pg::make<Values>();
    Vector<BlockNumber> blocks_; // by place
    Vector<NullableDatum> values_;
    std::size_t position_ = 0;
};

} // namespace plwah
