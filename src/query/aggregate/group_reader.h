// Turns sorted partial aggregates into result rows: the grouping columns, then the aggregate calls.
#pragma once

#include "query/aggregate/accumulator.h"
#include "query/aggregate/distinct_values.h"
#include "query/aggregate/partials.h"

namespace plwah {

class GroupReader {
  public:
    // Adds the partial aggregates that give each empty grouping set its row even if no table has
    // one.
    GroupReader(PartialSorter& partials, const AggregateQuery& query, TopGroups top);

    // Once they are sorted. What the values point to is good until the next call.
    bool next(Datum* values, bool* nulls);

  private:
    void read_group(Datum* values, bool* nulls);
    void add_partial();
    bool may_be_at_top();

    PartialSorter& partials_;
    const AggregateQuery& query_;
    TopGroups top_;
    Vector<std::int64_t> greatest_counts_; // so far, as a heap with the least of them first
    pg::Context row_context_;
    pg::Context combining_context_;
    Vector<TypeStorage> types_;                      // by grouping column
    Vector<std::optional<StateCombiner>> combiners_; // by state
    Vector<pg::Owned<DistinctCounter>> distinct_;    // by state
    Vector<PartialState> totals_;
    bool started_ = false;
    bool has_partial_ = false;
};

} // namespace plwah
