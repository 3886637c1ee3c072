#include "query/source/segment_rows.h"

#include "query/source/test_column.h"
#include "query/source/unnester.h"

namespace plwah {

namespace {

// Cuts a set of rows into batches. Where it can, it ends one with a block of row values, whose
// pages would otherwise be pinned again for the next.
class RowCutter {
  public:
    explicit RowCutter(const RowSet& rows) : members_(rows) {}

    // Of those that have not been taken.
    std::optional<Row> first() {
        refill();
        return size_ > 0 ? std::optional(buffer_[0]) : std::nullopt;
    }

    // The next batch of rows before `end`. It is good until the next call.
    std::span<const Row> take(Row end) {
        if (!first())
            return {};
        const std::span<const Row> rows = std::span(buffer_).first(size_);
        const Row last_block = rows.back() / value_block_rows * value_block_rows;
        if (rows[size_ / 2] < last_block)
            end = std::min(end, last_block);
        taken_ = std::ranges::lower_bound(rows, end) - rows.begin();
        return rows.first(taken_);
    }

  private:
    void refill() {
        std::memmove(buffer_.data(), buffer_.data() + taken_, (size_ - taken_) * sizeof(Row));
        size_ -= std::exchange(taken_, 0);
        if (size_ <= batch_rows / 2)
            size_ += members_.read(std::span(buffer_).subspan(size_));
    }

    RowSet::Reader members_;
    std::array<Row, batch_rows> buffer_;
    std::size_t size_ = 0;
    std::size_t taken_ = 0;
};

class WindowRows final : public Source {
  public:
    WindowRows(const IndexColumns& columns, SegmentReader& reader, RowSubset& rows,
               RowCutter& cutter, SegmentWindow window)
        : columns_(columns), reader_(reader), rows_(rows), cutter_(cutter), window_(window) {}

    pg::Owned<Column> open(int column) override {
        const Attribute attribute = columns_.attributes[column];
        if (attribute == tested_attribute)
            return open_test(columns_, column, reader_, rows_.rows(reader_));
        if (reader_.segment().summary().attribute(attribute).has_row_values())
            return open_row_values(reader_, attribute, window_.expected_rows);
        return open_from_bitmaps(reader_, attribute,
                                 rows_.possible_ranks(reader_.segment(), attribute), window_);
    }

    std::size_t expected_rows() const override { return window_.expected_rows; }
    Rows next() override { return {cutter_.take(window_.end)}; }

  private:
    const IndexColumns& columns_;
    SegmentReader& reader_;
    RowSubset& rows_;
    RowCutter& cutter_;
    SegmentWindow window_;
};

} // namespace

void for_each_window(const IndexColumns& columns, SegmentReader& reader, RowSubset& rows,
                     std::size_t memory,
                     const std::function<void(Source& source, std::size_t memory)>& visit) {
    const Segment& segment = reader.segment();
    const auto has_row_values = [&](Attribute attribute) {
        return segment.summary().attribute(attribute).has_row_values();
    };
    const std::optional<Attribute> unnested = columns.unnested();
    const auto lacking = std::ranges::count_if(columns.attributes, [&](Attribute attribute) {
        return mask_of_own(attribute) != 0 && attribute != unnested && !has_row_values(attribute);
    });
    const Row window_rows = lacking > 0 ? window_for_bitmaps(lacking, memory) : max_segment_rows;
    const Row count = rows.count(reader);
    const bool unnests_bitmaps = unnested && !has_row_values(*unnested);
    reader.counters().row_value_rows += lacking > 0 || unnests_bitmaps ? 0 : count;
    if (unnests_bitmaps)
        rows.rows(reader).make_dense();

    RowCutter cutter(rows.rows(reader));
    while (const std::optional<Row> first = cutter.first()) {
        const pg::ScratchContext scratch("plwah rows");
        const SegmentWindow window{*first, std::min(*first + window_rows, segment.rows()),
                                   std::min(count, window_rows)};
        WindowRows own(columns, reader, rows, cutter, window);
        const pg::Owned<Source> pairs =
            unnested ? unnest(own, columns, reader, rows.rows(reader), window) : nullptr;
        visit(pairs ? *pairs : own, lacking > 0 ? memory / 4 : memory);
    }
}

// A quarter of the memory is left for the pipeline.
Row window_for_bitmaps(std::size_t columns, std::size_t memory) {
    return std::clamp<std::size_t>(memory / 4 * 3 / memory_per_row_from_bitmaps / columns,
                                   4 * batch_rows, max_segment_rows);
}

} // namespace plwah
