#pragma once

#include "query/aggregate/partials.h"

namespace plwah {

// Turns sorted partials into result rows: the grouping columns, then the aggregate calls.
class GroupReader {
  public:
    // Adds the partials that give each empty grouping set its row even if no table has one.
    GroupReader(PartialSorter& partials, const AggregateQuery& query);

    // Once the partials are sorted. What the values point to is good until the next call.
    bool next(Datum* values, bool* nulls);

  private:
    struct Total {
        std::int64_t rows = 0;
        std::int64_t values = 0;
        int128 sum = 0;
        NullableDatum least{0, true};
        NullableDatum greatest{0, true};
    };
    struct TypeStorage {
        int16 length;
        bool by_value;
    };

    void add_partial();
    NullableDatum copy_of(std::size_t column) const;
    NullableDatum result_of(const AggregateCall& call, GroupingSet set) const;

    PartialSorter& partials_;
    const AggregateQuery& query_;
    pg::Context row_context_;
    Vector<TypeStorage> types_; // by query column
    Vector<Total> totals_;      // by measure
    bool started_ = false;
    bool has_partial_ = false;
};

} // namespace plwah
