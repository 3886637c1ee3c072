// Some rows of one source, whose columns are read and decoded when they are first asked for.
#pragma once

#include "query/vector/column.h"

namespace plwah {

class Batch {
  public:
    using OpenColumn = std::function<pg::Owned<Column>(int column)>;

    // `expected_rows` is about how many rows all batches of the source will have together.
    Batch(std::size_t columns, OpenColumn open, std::size_t expected_rows)
        : open_(std::move(open)), expected_rows_(expected_rows), slots_(columns) {}

    // The rows ascend, and have to stay as they are. What the last batch's values took is freed.
    void start(std::span<const Row> rows);

    std::size_t size() const { return rows_.size(); }
    std::size_t expected_rows() const { return expected_rows_; }

    // For what has to last as long as the source, and for what need not outlast the batch.
    MemoryContext source_context() const { return source_context_; }
    MemoryContext batch_context() const { return batch_context_.get(); }

    Column& column(int number) { return *slot(number).column; }
    const Code* codes(int number);
    const Values& values(int number);

  private:
    struct Slot {
        // NOLINTNEXTLINE(modernize-use-equals-default): leaves the codes alone
        Slot() {}

        pg::Owned<Column> column;
        pg::Owned<Values> values;
        bool has_codes = false;
        bool has_values = false;
        std::array<Code, batch_rows> codes;
    };

    Slot& slot(int number);

    OpenColumn open_;
    std::size_t expected_rows_;
    MemoryContext source_context_ = CurrentMemoryContext;
    pg::Context batch_context_{"plwah batch"};
    Vector<pg::Owned<Slot>> slots_;
    std::span<const Row> rows_;
};

} // namespace plwah
