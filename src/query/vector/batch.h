// Up to batch_rows rows of one source, whose columns are read and decoded when first asked for.
#pragma once

#include "query/vector/column.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

// What a batch needs of its source.
class ColumnSet : public pg::Interface {
  public:
    // It is called at most once for each column.
    virtual pg::Owned<Column> open(int column) = 0;

    // About how many rows all batches will have together.
    virtual std::size_t expected_rows() const = 0;
};

// 0, 1, 2 and so on, for a source that numbers the rows of each batch afresh.
std::span<const Row> first_numbers(std::size_t count);

class Batch {
  public:
    // Which rows a batch has. An operator may copy this in order to come back to them.
    struct Rows {
        using Numbers = std::array<std::uint32_t, batch_rows>;

        // NOLINTNEXTLINE(modernize-use-equals-default): leaves the arrays alone
        Rows() {}

        // Copies no more of the arrays than is in use.
        void assign(const Rows& other);

        std::size_t size = 0;
        bool has_weights = false;
        std::size_t tag_count = 0;
        Numbers numbers;
        Numbers weights;
        Vector<Numbers> tags;
    };

    Batch(ColumnSet& source, std::size_t columns) : source_(source), slots_(columns) {}

    // These change the rows, and so free all values.
    void start(std::span<const Row> rows, const Row* weights);
    void restore(const Rows& saved, std::span<const Place> places);
    void keep(ActiveRows rows);

    const Rows& rows() const { return rows_; }
    std::size_t size() const { return size_; }
    const Row* weights() const { return rows_.has_weights ? &rows_.weights[begin_] : nullptr; }

    // A *tag* is a number for each row that follows it through the operators, such as its match in
    // a join. Tags form a stack, which is empty for rows that come from the source.
    void push_tag();
    void pop_tag() { --rows_.tag_count; }
    std::span<std::uint32_t> tag(std::size_t position) {
        Assert(position < rows_.tag_count);
        return std::span(rows_.tags[position]).subspan(begin_, size_);
    }

    // A single value can be as large as a gigabyte, so a batch may have to go in smaller slices.
    // This calls `step` with the place of each slice, which is the batch meanwhile. Expressions are
    // evaluated only within such a step, which runs in the batch's context.
    //
    // A step is abandoned, and its rows tried again in smaller slices, if one of the checks below
    // finds that their values take too much memory. So it must evaluate its expressions before it
    // has any lasting effect.
    void in_slices(const std::function<void(std::size_t begin)>& step);

    // For the code that makes values: counts what the batch's context holds, and more.
    void check_memory(std::size_t more = 0) {
        demand_ = std::max(demand_, batch_context_.bytes() + more);
        if (demand_ > memory_ && size() > 1)
            throw TooLarge();
    }

    // Counts what some varlenas take once their readers have decompressed or copied them.
    // None is longer than `longest`.
    void check_varlenas(const Values& values, ActiveRows rows, std::size_t longest = MaxAllocSize);

    std::size_t expected_rows() const { return source_.expected_rows(); }

    // For what has to last as long as the source, and for what need not outlast the batch.
    MemoryContext source_context() const { return source_context_; }
    MemoryContext batch_context() const { return batch_context_.get(); }
    void free_values();

    // For a column that comes from an operator rather than from the source.
    void supply(int number, pg::Owned<Column> column);

    Column& column(int number) { return *slot(number).column; }
    const Code* codes(int number);
    const Values& values(int number);

  private:
    struct TooLarge {};

    struct Slot {
        explicit Slot(pg::Owned<Column> opened) : column(std::move(opened)) {}

        pg::Owned<Column> column;
        pg::Owned<Values> values;
        bool has_codes = false;
        bool has_values = false;
        std::array<Code, batch_rows> codes;
    };

    Slot& slot(int number);
    void show(std::size_t begin, std::size_t size);

    ColumnSet& source_;
    MemoryContext source_context_ = CurrentMemoryContext;
    pg::Context batch_context_{"plwah batch"};
    Vector<pg::Owned<Slot>> slots_;
    Rows rows_;
    std::size_t begin_ = 0; // of the current slice
    std::size_t size_ = 0;

    std::size_t memory_ = std::max(std::size_t{1024} * work_mem / 2, std::size_t{256} * 1024);
    std::size_t demand_ = 0; // of the current slice
    std::size_t slice_rows_ = batch_rows;
};

} // namespace plwah
