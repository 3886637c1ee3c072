// The values of one aggregate state, for all groups of a GroupTable.
//
// To add an aggregate: if its state is a count and at most two datums that some function combines,
// give it a StateSpec::Kind, an Accumulator here, a case in results.cpp, and a row in
// planner/aggregate/known_aggregates.cpp.
#pragma once

#include "query/aggregate/query.h"
#include "query/vector/batch.h"

namespace plwah {

using Group = std::uint32_t;

// With few groups, most rows go to a state that one of the last rows went to, and would have to
// wait for it. A batch is then added up apart, in several arrays by turns.
constexpr std::size_t few_groups = 128;

template <typename Sum, typename Term>
void add_up_few_groups(const Group* groups, std::size_t rows, std::span<Sum> sums, Term&& term) {
    if (sums.size() == 1) {
        Sum sum = 0;
        for (std::size_t row = 0; row < rows; ++row)
            sum += term(row);
        sums[0] = sum;
        return;
    }
    constexpr std::size_t turns = 4;
    Sum parts[turns][few_groups];
    for (Sum* const part : parts)
        std::fill_n(part, sums.size(), 0);
    std::size_t row = 0;
    for (; row + turns <= rows; row += turns)
        for (std::size_t turn = 0; turn < turns; ++turn)
            parts[turn][groups[row + turn]] += term(row + turn);
    for (; row < rows; ++row)
        parts[0][groups[row]] += term(row);
    for (std::size_t group = 0; group < sums.size(); ++group)
        sums[group] = parts[0][group] + parts[1][group] + parts[2][group] + parts[3][group];
}

// Keeps states in a memory context, and combines them by their StateSpec's function.
class StateCombiner {
  public:
    StateCombiner(const StateSpec& spec, MemoryContext context);

    // These may ereport. `state` has come from keep() or from combine().
    Datum keep(Datum value) const;
    Datum combine(Datum state, Datum value);
    void add(PartialState& state, const PartialState& more);

  private:
    void add_wide_sums(PartialState& state, const PartialState& more) const;

    FmgrInfo function_;
    Oid collation_;
    bool with_squares_;
    TypeStorage type_;
    MemoryContext context_;
};

class Accumulator : public pg::Interface {
  public:
    struct Input {
        const Group* groups;  // by row
        ActiveRows rows;      // those that pass the filter, and whose argument is not NULL
        const Values* values; // of the argument, unless only codes or rows are needed
        const Row* weights;   // how many rows each stands for, or null
        std::span<const Row> rows_by_group = {}; // of the whole batch, if the groups are few
    };

    // Groups that are added start without rows.
    virtual void resize(std::size_t groups) = 0;
    virtual void add(const Input& input) = 0;

    // Of at most a batch of groups. The states may lie in the current context.
    virtual void save(std::span<const Group> groups, PartialState* states) = 0;

    // An upper bound, without what states that are passed by reference point to.
    static constexpr std::size_t bytes_per_group = 48;
};

// `by_codes` says that the aggregate state is an extreme of a column whose codes ascend in its
// order. States that are passed by reference are kept in `context`.
pg::Owned<Accumulator> make_accumulator(const StateSpec& spec, Batch& batch, bool by_codes,
                                        MemoryContext context);

} // namespace plwah
