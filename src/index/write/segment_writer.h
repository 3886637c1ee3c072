// The one writer of segments, for builds, seals and merges. It holds the claim on the new segment's
// id, so the segment has to be published before the writer is destroyed. Until then no reader can
// see it, and an ERROR leaves only free pages.
#pragma once

#include "index/segment/row_map.h"
#include "index/write/attribute_writer.h"
#include "index/write/run_file.h"

namespace plwah {

// The part of the memory for writing a segment that a buffer of keys may take.
std::size_t memory_for_keys(std::size_t memory);

// The caller adds TIDs in order and gathers the rows' keys in a buffer, which it spills whenever
// that outgrows its memory. A segment must have at least one row.
class SegmentWriter {
  public:
    SegmentWriter(const IndexFile& index, std::size_t memory);

    Owner id() const { return pages_.owner(); }
    NewSegment state() const { return {id(), rows(), options_, memory_}; }
    Row rows() const { return row_map_.rows(); }
    BlockNumber last_heap_block() const { return row_map_.last_block(); }

    Row add_row(Tid tid) { return row_map_.add(tid); }
    void spill(KeyBuffer& buffer);
    SegmentEntry finish(KeyBuffer& buffer);

    // For attributes that were written elsewhere, under this segment's id.
    SegmentEntry finish(std::span<const WrittenAttribute> attributes);

  private:
    BlockNumber write_summary(BlockNumber row_map, std::span<const WrittenAttribute> attributes);

    const IndexFile& index_;
    Options options_;
    std::size_t memory_;
    PageWriter pages_;
    RowMapWriter row_map_;
    std::optional<pg::PrivateTempFile> run_file_;
    Vector<Vector<KeyRun>> runs_; // by attribute
};

} // namespace plwah
