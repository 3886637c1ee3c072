// The states of one measure, for all groups of a GroupTable.
//
// To add an aggregate: if its state is a count and at most two datums that some function combines,
// give it a Measure::Kind, an Accumulator here, a case in results.cpp, and a row in
// planner/known_aggregates.cpp.
#pragma once

#include "query/aggregate/query.h"
#include "query/vector/batch.h"

namespace plwah {

using Group = std::uint32_t;

// Keeps states in a memory context, and combines them by a measure's function.
class StateCombiner {
  public:
    StateCombiner(const Measure& measure, MemoryContext context);

    // These may ereport. `state` has come from keep() or from combine().
    Datum keep(Datum value) const;
    Datum combine(Datum state, Datum value);
    void add(PartialState& state, const PartialState& more);

  private:
    FmgrInfo function_;
    Oid collation_;
    bool with_squares_;
    TypeStorage type_;
    MemoryContext context_;
};

class Accumulator {
  public:
    struct Input {
        const Group* groups;  // by row
        ActiveRows rows;      // those that pass the filter, and whose argument is not NULL
        const Values* values; // of the argument, unless only codes or rows are needed
        const Row* weights;   // how many rows each stands for, or null
    };

    Accumulator() = default;
    virtual ~Accumulator() = default;
    Accumulator(const Accumulator&) = delete;
    Accumulator& operator=(const Accumulator&) = delete;

    // Groups that are added start without rows.
    virtual void resize(std::size_t groups) = 0;
    virtual void add(const Input& input) = 0;

    // Of at most a batch of groups. The states may lie in the current context.
    virtual void save(std::span<const Group> groups, PartialState* states) = 0;

    // An upper bound, without what states that are passed by reference point to.
    static constexpr std::size_t bytes_per_group = 48;
};

// `by_codes` says that the measure is an extreme of a column whose codes ascend in its order.
// States that are passed by reference are kept in `context`.
pg::Owned<Accumulator> make_accumulator(const Measure& measure, Batch& batch, bool by_codes,
                                        MemoryContext context);

} // namespace plwah
