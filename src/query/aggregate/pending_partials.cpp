#include "query/aggregate/pending_partials.h"

#include "index/write/column_batch.h"
#include "query/aggregate/grouping_sink.h"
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

    ColumnBatch keys_;
    Vector<ColumnBatch::KeyNumber> codes_;
};

// Besides the bytes of its keys, which take no more than the records do.
constexpr std::size_t memory_per_pending_value = 128;

// One pass over the records at some positions. With unnest(), a position comes once for each of its
// record's elements, and that element is at the same place in the second list.
void add_part(const AggregateSource& source, std::span<const Task> tasks,
              const RecordBuffer& records, std::span<const Row> positions,
              std::span<const Key> elements, std::size_t memory) {
    const pg::ScratchContext scratch("plwah pending rows");
    const auto open = [&](int column) -> pg::Owned<Column> {
        const Attribute attribute = source.attributes[column];
        if (attribute == tested_attribute)
            return open_test(source, column, records, positions);
        const bool is_unnested = source.index.has_elements(attribute);
        return pg::make<RecordColumn>(
            source.index, attribute, positions.size(), [&](std::size_t row) {
                return is_unnested ? elements[row] : records.key(positions[row], attribute);
            });
    };
    AggregatePass pass(source, tasks, {open, positions.size()}, memory);
    std::array<Row, batch_rows> rows;
    for (std::size_t begin = 0; begin < positions.size(); begin += batch_rows) {
        const std::span<Row> batch =
            std::span(rows).first(std::min(batch_rows, positions.size() - begin));
        std::iota(batch.begin(), batch.end(), begin);
        pass.add(batch);
    }
    pass.finish();
}

} // namespace

void add_pending_partials(const AggregateSource& source, const RecordBuffer& records,
                          std::span<const Row> positions, std::size_t memory) {
    // A plain count is often a probe of a nested loop, which a pass would take too long to set up
    // for.
    if (source.attributes.empty() && source.conditions == NIL && source.sides.empty() &&
        source.query.measures.size() == 1) {
        constexpr int all_rows[] = {0};
        for (std::size_t set = 0; set < source.query.sets.size(); ++set)
            source.partials.add_count(set, all_rows, std::ssize(positions));
        return;
    }

    Vector<Task> tasks;
    for (std::size_t set = 0; set < source.query.sets.size(); ++set) {
        Vector<int>& measures = tasks.emplace_back(Task{set, {}}).measures;
        measures.resize(source.query.measures.size());
        std::iota(measures.begin(), measures.end(), 0);
    }
    const std::size_t part_size = std::max(
        memory / 2 / memory_per_pending_value / (source.attributes.size() + 1), batch_rows / 4);
    Vector<Row> part;
    Vector<Key> elements;
    const auto add_row = [&](Row position) {
        part.push_back(position);
        if (part.size() < part_size)
            return;
        add_part(source, tasks, records, part, elements, memory / 2);
        part.clear();
        elements.clear();
    };
    const std::optional<Attribute> unnested = source.unnested();
    for (const Row position : positions) {
        if (!unnested) {
            add_row(position);
        } else if (const Key list = records.key(position, *unnested); list.has_value()) {
            ElementList(list.bytes).for_each([&](const Key& element) {
                elements.push_back(element);
                add_row(position);
            });
        }
    }
    if (!part.empty())
        add_part(source, tasks, records, part, elements, memory / 2);
}

} // namespace plwah
