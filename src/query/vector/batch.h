// Some rows of one source, whose columns are read and decoded when they are first asked for.
#pragma once

#include "query/vector/column.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

class Batch {
  public:
    using OpenColumn = std::function<pg::Owned<Column>(int column)>;

    // `expected_rows` is about how many rows all batches of the source will have together.
    Batch(std::size_t columns, OpenColumn open, std::size_t expected_rows)
        : open_(std::move(open)), expected_rows_(expected_rows), slots_(columns) {}

    // The rows ascend, and have to stay as they are. What the last batch's values took is freed.
    void start(std::span<const Row> rows);

    // A single value can be as large as a gigabyte, so a batch may have to go in smaller slices.
    // This calls `step` with the position of each slice, which is the batch meanwhile.
    //
    // A step is abandoned, and its rows tried again in smaller slices, if one of the checks below
    // finds that their values take too much memory. So it must evaluate its expressions before it
    // has any lasting effect. It may start another batch.
    void in_slices(const std::function<void(std::size_t begin)>& step);

    // For the code that makes values, within a step: counts what the batch's context holds, and
    // more.
    void check_memory(std::size_t more = 0) {
        demand_ = std::max(demand_, batch_context_.bytes() + more);
        if (demand_ > memory_ && size() > 1)
            throw TooLarge();
    }

    // Counts what some varlenas take once their readers have decompressed or copied them.
    // None is longer than `longest`.
    void check_varlenas(const Values& values, ActiveRows rows, std::size_t longest = MaxAllocSize);

    std::size_t size() const { return rows_.size(); }
    std::size_t expected_rows() const { return expected_rows_; }

    // For what has to last as long as the source, and for what need not outlast the batch.
    MemoryContext source_context() const { return source_context_; }
    MemoryContext batch_context() const { return batch_context_.get(); }

    Column& column(int number) { return *slot(number).column; }
    const Code* codes(int number);
    const Values& values(int number);

  private:
    struct TooLarge {};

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

    std::size_t memory_ = std::max(std::size_t{1024} * work_mem / 2, std::size_t{256} * 1024);
    std::size_t demand_ = 0; // of the current slice
    std::size_t slice_rows_ = batch_rows;
};

} // namespace plwah
