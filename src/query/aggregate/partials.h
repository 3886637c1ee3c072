// Partial aggregates, from every segment, pending list, partition and parallel worker.
//
// Codes mean nothing outside their segment, so a partial aggregate has the values of its grouping
// columns. A sort brings those of a group together. Memory therefore stays bounded however many
// groups there are, and it is the query's own equality that decides what a group is.
#pragma once

#include "query/aggregate/query.h"

namespace plwah {

class PartialSorter {
  public:
    PartialSorter(const AggregateQuery& query, std::size_t memory);

    // A partial aggregate is begun, given the values of its set's columns and some states, and
    // added.
    void begin(std::size_t set);
    void set_column(std::size_t column, NullableDatum value);
    void set_state(std::size_t spec, const PartialState& state);
    void add();

    // A whole partial aggregate of a set without columns, for aggregate states that only count.
    void add_count(std::size_t set, std::span<const int> specs, std::int64_t count);

    // One that another process has exported.
    void import(Datum row) { sorter_.add_row(row); }

    // Those added since the last of either call stay, or are as if never added.
    void commit() { ++attempt_; }
    void roll_back() { rolled_back_.push_back(attempt_++); }

    void sort() { sorter_.sort(); }

    // They come by set and group. Those that were rolled back are passed over.
    bool next();
    bool starts_group() const { return starts_group_; }

    std::size_t set() const;
    NullableDatum column(std::size_t column) const;
    PartialState state(std::size_t spec) const;

    // As a row in the current context.
    Datum exported() const { return sorter_.row(); }

  private:
    // The sorter's columns. A sort is quickest on its first key, so the set has a column only if
    // it can differ.
    struct Layout {
        static constexpr std::size_t absent = SIZE_MAX;

        explicit Layout(const AggregateQuery& query);

        Vector<pg::SortColumn> columns;
        std::size_t set = absent;
        std::size_t grouping = 0;
        std::size_t attempt = 0;   // the sort keys end here
        Vector<std::size_t> specs; // its count, which its states follow
    };

    void put(std::size_t position, NullableDatum value);

    const AggregateQuery& query_;
    Layout layout_;
    pg::Sorter sorter_;
    Vector<Datum> values_;
    Vector<char> nulls_;
    std::int32_t attempt_ = 0;
    Vector<std::int32_t> rolled_back_; // ascending
    bool starts_group_ = false;
};

} // namespace plwah
