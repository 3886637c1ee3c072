// The buffer of keys that a build or a seal gathers from records: one ColumnBuffer for each
// attribute, and a count of their memory. It may exceed its limit by a few rows before it spills.
#pragma once

#include "index/file/elements.h"
#include "index/write/column_buffer.h"

namespace plwah {

class RecordColumns final : public KeyBuffer {
  public:
    RecordColumns(const IndexFile& index, std::size_t memory);

    Row rows() const { return rows_; }
    std::uint64_t elements() const { return elements_; }

    // Numbers the rows from this one on, instead of from 0.
    void start_at(Row row) { first_row_ = row; }

    // Calls `added` with each record's TID, and `spill`, which has to clear the buffer, when it is
    // full.
    template <typename Added, typename Spill>
    void add(const RecordBuffer& records, Added&& added, Spill&& spill) {
        for (std::size_t position = 0; position < records.size();) {
            if (memory_used_ > memory_ || rows_ >= max_segment_rows ||
                elements_ >= max_segment_elements / 2)
                spill();
            for (const Record& record : add_some(records, position)) {
                added(record.tid);
                ++position;
            }
        }
    }

    void emit(Attribute attribute, KeyOrder& order, KeySink& sink) override;
    void clear() override;

  private:
    std::span<const Record> decode_some(const RecordBuffer& records, std::size_t begin);
    std::span<const Record> add_some(const RecordBuffer& records, std::size_t begin);

    const IndexFile& index_;
    std::size_t memory_;
    pg::Context context_;
    Vector<ColumnBuffer> columns_;
    std::array<Record, ColumnBuffer::rows_at_once> decoded_;
    Row first_row_ = 0;
    Row rows_ = 0;
    std::uint64_t elements_ = 0;
    std::size_t memory_used_ = 0;
};

} // namespace plwah
