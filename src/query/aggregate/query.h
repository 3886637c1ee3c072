// What PlwahAggregate computes, in terms that hold for every table that it reads.
#pragma once

#include "index/format/format.h"
#include "pg/sorter.h"

namespace plwah {

// A column that rows are grouped by or that an aggregate takes, with the order that the query has
// for it. The grouping columns come first.
using QueryColumn = pg::SortColumn;

// A bit for each grouping column.
using GroupingSet = std::uint32_t;
constexpr std::size_t max_grouping_columns = 32;

// One count of the rows of each group. Aggregates with the same FILTER and argument share one.
// The first has neither, and so decides which groups there are.
struct Measure {
    static constexpr int none = -1;

    int filter = none;
    int column = none;  // only rows where it is not NULL count
    bool sums = false;  // of the column, an integer
    bool least = false; // of its values, by the order of every index
    bool greatest = false;
    bool every_value = false; // each of its values

    bool extremes() const { return least || greatest; }
    bool reads_values() const { return sums || extremes() || every_value; }
};

struct AggregateCall {
    enum class Function {
        count,
        count_distinct,
        min,
        max,
        sum,
        numeric_sum,
        avg,
        avg_state,
        grouping
    };

    Function function;
    int measure = 0;
    // For GROUPING(): the grouping columns that it names.
    int argument_count = 0;
    std::uint8_t arguments[max_grouping_columns] = {};
};

// What grouping rows and sorting partials may each take.
inline std::size_t aggregate_memory() {
    return std::size_t{1024} * work_mem / 2;
}

struct AggregateQuery {
    std::span<const QueryColumn> columns;
    std::size_t grouping_columns;
    std::span<const GroupingSet> sets;
    std::span<const Measure> measures;
    std::span<const AggregateCall> calls;
};

} // namespace plwah
