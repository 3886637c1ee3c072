// The groups of one grouping set over the batches of one source, with some of their states.
#pragma once

#include "query/aggregate/distinct_values.h"
#include "query/aggregate/grouper.h"
#include "query/aggregate/source.h"

namespace plwah {

// When it outgrows its memory, it hands all groups to the sort and starts again.
class GroupTable {
  public:
    // The aggregate states are either one of the kind `distinct`, whose argument is then the first
    // of the keys, or none of that kind. The other keys are those of the set's grouping columns.
    // `by_codes` tells, for each aggregate state of the query, what make_accumulator asks.
    GroupTable(const AggregateSource& source, Task task, Batch& batch,
               Vector<pg::Owned<GroupKey>> keys, std::span<const char> by_codes,
               std::size_t memory);

    // `input_of` gives an aggregate state's input but for its groups.
    void add(const std::function<Accumulator::Input(int spec)>& input_of);

    // Whether it has to be flushed before the next batch.
    bool is_full() const;

    // It frees the batch's values.
    void flush();

  private:
    struct DecodedKey;
    using DecodedKeys = Vector<pg::Owned<DecodedKey>>;

    void start_accumulators();
    void count_rows(const Group* groups, const Row* weights, std::span<Row> rows_by_group);
    void write(std::span<const Group> groups);
    void write_states(std::span<const Group> groups, const DecodedKeys& keys);
    void write_distinct(std::span<const Group> groups, const DecodedKeys& keys);
    void begin_partial(const DecodedKeys& keys, std::size_t row);

    const AggregateSource& source_;
    Task task_;
    Batch& batch_;
    std::span<const char> by_codes_;
    std::size_t memory_;
    std::optional<DistinctPacker> distinct_;
    Vector<pg::Owned<GroupKey>> keys_;
    Grouper grouper_;
    pg::Context states_context_{"plwah states"};
    std::uint64_t all_rows_ = 0;
    Vector<Row> rows_;                            // by group; this is state 0
    Vector<pg::Owned<Accumulator>> accumulators_; // by the task's aggregate states, or null
};

// How many groups a table of so many keys and accumulators holds, for the cost model too.
Grouper::Capacity groups_in_memory(std::size_t keys, std::size_t accumulators, std::size_t memory);

} // namespace plwah
