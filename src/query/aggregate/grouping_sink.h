// One pass over some rows of a source, which turns them into partial aggregates.
//
// A batch goes through the source's remaining conditions and its joins, and is then grouped once
// for each task. Every key, filter and argument is evaluated once, however many tasks there are.
#pragma once

#include "query/aggregate/group_table.h"
#include "query/join/probe.h"

namespace plwah {

class AggregatePass {
  public:
    struct Rows {
        Batch::OpenColumn open_column;
        std::size_t expected;
        // They all pass the measures' filters, and a column that is only counted is not NULL.
        bool are_filtered = false;
    };

    // Whatever is current has to last as long as the pass.
    AggregatePass(const AggregateSource& source, std::span<const Task> tasks, Rows rows,
                  std::size_t memory);

    // At most a batch of ascending rows, which may be overwritten. Each stands for as many as its
    // weight says, if there are weights.
    void add(std::span<Row> rows, Row* weights = nullptr);
    void finish();

  private:
    // A key, a filter or an argument, and its outcome in the current batch.
    struct Evaluated {
        pg::Owned<Expression> expression;
        std::uint64_t batch = 0;
        Flags flags;
        Accumulator::Input input{};
    };

    class EarlierArgument;

    pg::Owned<Column> open(int column) const;
    void add_batch(const Row* weights);
    void add_slice(const Row* weights);
    Accumulator::Input key_input_of(int number);
    Vector<pg::Owned<GroupKey>> keys_of(const Task& task);
    Accumulator::Input values_of(Evaluated& own, ActiveRows rows);
    std::span<Row> apply_conditions(std::span<Row> rows, Row* weights);
    Evaluated& evaluated(pg::Owned<Evaluated>& place, List* trees, int position,
                         const FindComputed& find_computed = nullptr);
    pg::Owned<Expression> find_earlier_argument(Expr* part, int before);
    ActiveRows rows_of_filter(int filter);
    Accumulator::Input input_of(int number);

    const AggregateSource& source_;
    bool are_filtered_;
    Batch::OpenColumn open_own_column_;
    Batch batch_;
    pg::Owned<BatchJoin> join_;
    std::uint64_t batches_ = 0;
    const Row* weights_ = nullptr; // of the batch
    Conjunction conditions_;
    Vector<pg::Owned<Evaluated>> keys_; // by grouping column
    Vector<pg::Owned<Evaluated>> filters_;
    Vector<pg::Owned<Evaluated>> arguments_; // by measure
    Vector<char> by_codes_;                  // by measure
    GroupingSet computed_keys_ = 0;          // of all tasks, as are the measures
    Vector<int> measures_;
    Vector<pg::Owned<GroupTable>> tables_;
};

} // namespace plwah
