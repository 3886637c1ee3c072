#include "query/aggregate/pending_partials.h"

#include "index/write/column_batch.h"
#include "query/aggregate/pass.h"

#include <numeric>

namespace plwah {

namespace {

// Its rows are the places in a list of records, and its codes number the keys as they come.
class RecordColumn final : public DictionaryColumn {
  public:
    RecordColumn(const IndexFile& index, Attribute attribute, const RecordBuffer& records,
                 std::span<const Row> positions)
        : DictionaryColumn(index, attribute, positions.size()),
          keys_(index.format().layout(attribute)) {
        std::size_t memory = 0;
        codes_.reserve(positions.size());
        for (const Row position : positions)
            codes_.push_back(keys_.add(records.key(position, attribute), memory));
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
    while (!positions.empty()) {
        const pg::ScratchContext scratch("plwah pending rows");
        const std::span<const Row> part = positions.first(std::min(part_size, positions.size()));
        const auto open = [&](int column) -> pg::Owned<Column> {
            return pg::make<RecordColumn>(source.index, source.attributes[column], records, part);
        };
        AggregatePass pass(source, tasks, {open, part.size()}, memory / 2);
        std::array<Row, batch_rows> rows;
        for (std::size_t begin = 0; begin < part.size(); begin += batch_rows) {
            const std::span<Row> batch =
                std::span(rows).first(std::min(batch_rows, part.size() - begin));
            std::iota(batch.begin(), batch.end(), begin);
            pass.add(batch);
        }
        pass.finish();
        positions = positions.subspan(part.size());
    }
}

} // namespace plwah
