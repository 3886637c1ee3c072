// Making a segment from records, for a build or a seal. The records must come in TID order, and the
// segment has to be published before the builder is destroyed.
#pragma once

#include "index/write/record_columns.h"
#include "index/write/segment_writer.h"

namespace plwah {

class SegmentBuilder {
  public:
    SegmentBuilder(const IndexFile& index, std::size_t memory)
        : writer_(index, memory), buffer_(index, memory_for_keys(memory)) {}

    // Whether these sorted records can come next in the same segment.
    bool accepts(const RecordBuffer& records) const {
        return writer_.rows() + records.size() <= max_segment_rows &&
               spilled_elements_ + buffer_.elements() < max_segment_elements &&
               (writer_.rows() == 0 || records.tid(0).block > writer_.last_heap_block());
    }

    void add(const RecordBuffer& records) {
        buffer_.add(
            records, [&](Tid tid) { writer_.add_row(tid); },
            [&] {
                spilled_elements_ += buffer_.elements();
                writer_.spill(buffer_);
                buffer_.start_at(writer_.rows());
            });
    }

    SegmentEntry finish() { return writer_.finish(buffer_); }

  private:
    SegmentWriter writer_;
    RecordColumns buffer_;
    std::uint64_t spilled_elements_ = 0;
};

} // namespace plwah
