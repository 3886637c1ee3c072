// Merging the matching rows of the pending list and of any number of segments into heap order, so
// that a scan visits each heap page once. The rows are only candidates: the caller still has to
// test their visibility.
#pragma once

#include "heap/reader.h"
#include "query/source/block_cursor.h"
#include "query/work_share.h"

namespace plwah {

// One input of the merge: the rows of a segment, or a list of TIDs such as the pending list's.
class StreamInput {
  public:
    struct Listed {
        Tid tid;
        Row row;
    };

    StreamInput(std::uint32_t id, Vector<Listed> rows);
    StreamInput(std::uint32_t id, SegmentReader& reader, RowSet rows);

    std::uint32_t id() const { return id_; }

    // The next block with a row, or no_block.
    BlockNumber block() const;
    void skip_to(BlockNumber block);
    // Appends the rows on block(), and moves on to the next block.
    void take(Vector<Candidate>& candidates);

  private:
    struct Mapped {
        Mapped(const Segment& segment, RowSet members)
            : rows(std::move(members)), row_map(segment.row_map()), cursor(rows, row_map) {}

        RowSet rows;
        RowMapCursor row_map;
        BlockCursor cursor;
    };

    std::uint32_t id_;
    pg::Owned<Mapped> mapped_; // null if the rows are in listed_
    Vector<Listed> listed_;
    std::size_t position_ = 0;
};

// A segment is opened only when the stream reaches its first heap block, so a scan that stops early
// reads little, and only segments that overlap in the heap are in memory together.
class RowStream {
  public:
    // Gives a segment's rows, or null for none.
    using Open = std::function<pg::Owned<StreamInput>(const SegmentEntry&)>;

    explicit RowStream(Vector<SegmentEntry> segments);

    // Adds rows from elsewhere, which may be null.
    void add(pg::Owned<StreamInput> input);

    // Replaces the list with the next blocks of a range, and returns whether there were any. Each
    // call's range starts no earlier than the last list ended.
    bool fill(CandidateList& list, BlockRange range, std::size_t max_blocks, const Open& open);

    // The ids of the inputs that have been exhausted since the last call.
    Vector<std::uint32_t> take_finished() { return std::exchange(finished_, {}); }

    static constexpr std::size_t max_list_blocks = 512;

  private:
    BlockNumber next_block(BlockRange range, const Open& open);
    pg::Owned<StreamInput> take_first();

    Vector<SegmentEntry> unopened_;         // by descending first heap block
    Vector<pg::Owned<StreamInput>> inputs_; // a binary heap, by next block
    Vector<std::uint32_t> finished_;
};

} // namespace plwah
