// The groups of one grouping set over the batches of one source, with the states of some measures.
#pragma once

#include "query/aggregate/grouper.h"
#include "query/aggregate/source.h"

namespace plwah {

// When it outgrows its memory, it hands all groups to the sort and starts again.
class GroupTable {
  public:
    // The measures are either one of the kind `distinct`, whose column is then grouped by as well,
    // or none of that kind. `by_codes` tells, for each measure of the query, what make_accumulator
    // asks.
    GroupTable(const AggregateSource& source, Task task, Batch& batch,
               std::span<const char> by_codes, std::size_t memory);

    // `input_of` gives a measure's input but for its groups.
    void add(const Row* weights, const std::function<Accumulator::Input(int measure)>& input_of);

    // Whether it has to be flushed before the next batch.
    bool is_full() const;

    // It starts a batch without rows.
    void flush();

  private:
    void start_accumulators();
    void write(std::span<const Group> groups);

    const AggregateSource& source_;
    Task task_;
    Batch& batch_;
    std::span<const char> by_codes_;
    std::size_t memory_;
    bool is_distinct_;
    Vector<int> columns_;
    Grouper grouper_;
    pg::Context states_context_{"plwah states"};
    Vector<Row> rows_;                            // by group; this is the state of measure 0
    Vector<pg::Owned<Accumulator>> accumulators_; // by the task's measures; null for that one
};

// How many groups a table of so many columns and measures holds, for the cost model too.
std::size_t groups_in_memory(std::size_t columns, std::size_t measures, std::size_t memory);

} // namespace plwah
