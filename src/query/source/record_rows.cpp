#include "query/source/record_rows.h"

#include "index/write/column_buffer.h"
#include "query/source/test_column.h"

#include <numeric>

namespace plwah {

namespace {

// Its rows are the places in a list of keys, and its codes number those as they come.
class RecordColumn final : public DictionaryColumn {
  public:
    template <typename KeyAt>
    RecordColumn(const IndexFile& index, Attribute attribute, std::size_t rows, KeyAt&& key_at)
        : DictionaryColumn(index, attribute, rows), keys_(index.format().layout(attribute)) {
        std::size_t memory = 0;
        codes_.reserve(rows);
        for (std::size_t row = 0; row < rows; ++row)
            codes_.push_back(keys_.add(key_at(row), memory));
    }

    Code greatest_code() const override { return keys_.keys().size() - 1; }
    bool may_have_nulls() const override { return true; }
    bool is_ordered() const override { return false; }

    void read(std::span<const Row> rows, Code* codes) override {
        for (const Row row : rows)
            *codes++ = codes_[row];
    }

  private:
    Key key_of(Code code) override { return keys_.keys()[code]; }

    ColumnBuffer keys_;
    Vector<ColumnBuffer::KeyNumber> codes_;
};

// Besides the bytes of its keys, which take no more than the records do.
constexpr std::size_t memory_per_pending_value = 128;

// With unnest(), a position comes once for each of its record's elements.
class RecordRows final : public Source {
  public:
    RecordRows(const IndexColumns& columns, const RecordBuffer& records)
        : columns_(columns), records_(records) {}

    void add(Row position) { positions_.push_back(position); }
    void add(Row position, const Key& element) {
        add(position);
        elements_.push_back(element);
    }
    void clear() {
        positions_.clear();
        elements_.clear();
        taken_ = 0;
    }

    pg::Owned<Column> open(int column) override {
        const Attribute attribute = columns_.attributes[column];
        if (attribute == tested_attribute)
            return open_test(columns_, column, records_, positions_);
        const bool is_unnested = columns_.index.has_elements(attribute);
        return pg::make<RecordColumn>(
            columns_.index, attribute, positions_.size(), [&](std::size_t row) {
                return is_unnested ? elements_[row] : records_.key(positions_[row], attribute);
            });
    }

    std::size_t expected_rows() const override { return positions_.size(); }

    Rows next() override {
        const auto rows = std::span(rows_).first(std::min(batch_rows, positions_.size() - taken_));
        std::iota(rows.begin(), rows.end(), std::exchange(taken_, taken_ + rows.size()));
        return {rows};
    }

  private:
    const IndexColumns& columns_;
    const RecordBuffer& records_;
    Vector<Row> positions_;
    Vector<Key> elements_;
    std::size_t taken_ = 0;
    std::array<Row, batch_rows> rows_;
};

} // namespace

void for_each_part(const IndexColumns& columns, const RecordBuffer& records,
                   std::span<const Row> positions, std::size_t memory,
                   const std::function<void(Source& source)>& visit) {
    const std::size_t part_rows = std::max(
        memory / memory_per_pending_value / (columns.attributes.size() + 1), batch_rows / 4);
    RecordRows part(columns, records);
    const auto flush_from = [&](std::size_t rows) {
        if (part.expected_rows() < rows)
            return;
        const pg::ScratchContext scratch("plwah pending rows");
        visit(part);
        part.clear();
    };
    const std::optional<Attribute> unnested = columns.unnested();
    for (const Row position : positions) {
        if (!unnested) {
            part.add(position);
            flush_from(part_rows);
        } else if (const Key list = records.key(position, *unnested); list.has_value()) {
            ElementList(list.bytes).for_each([&](const Key& element) {
                part.add(position, element);
                flush_from(part_rows);
            });
        }
    }
    flush_from(1);
}

} // namespace plwah
