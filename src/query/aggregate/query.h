// What PlwahAggregate computes, in terms that hold for every table that it reads.
#pragma once

#include "index/format/format.h"
#include "pg/sorter.h"
#include "query/functions/row_function.h"

extern "C" {
#include "nodes/primnodes.h"
}

namespace plwah {

// A column that rows are grouped by, with the order that the query has for it.
using GroupingColumn = pg::SortColumn;

// A bit for each grouping column.
using GroupingSet = std::uint32_t;
constexpr std::size_t max_grouping_columns = 32;

// What is accumulated for each group: a count of rows and, for most kinds, a state. Aggregates that
// need the same share one, as sum and avg do. The first counts all rows.
struct StateSpec {
    static constexpr int none = no_column;

    enum class Kind {
        count,
        exact_sum,     // of integers, money or numerics, which cannot overflow
        exact_moments, // the same, and that of their squares
        sum,           // by the type's own addition
        float_moments, // the transition state of avg and variance over floats
        least,
        greatest,
        distinct // some of the values themselves
    };

    Kind kind = Kind::count;
    int filter = none;   // a position among the query's filters
    int argument = none; // among its arguments; only rows where that is not NULL count
    int column = none;   // the table's own column that the argument is, if it is nothing more

    Oid type = InvalidOid; // of the argument
    Oid collation = InvalidOid;
    Oid less = InvalidOid; // the order of least, greatest and distinct
    Oid state_type = InvalidOid;
    Oid combine = InvalidOid; // the function that makes one state of two

    bool operator==(const StateSpec&) const = default;

    bool is_extreme() const { return kind == Kind::least || kind == Kind::greatest; }

    // Whether n rows with one value can be taken in a single step. With floats that would change
    // the rounding, and with intervals the point of overflow.
    bool takes_weights() const { return kind != Kind::sum && kind != Kind::float_moments; }
};

// An aggregate state for some of a group's rows. Its values mean nothing if the count is zero.
struct PartialState {
    std::int64_t count = 0;
    Datum value = 0;
    Datum squares = 0;
};

struct AggregateCall {
    enum class Function { count, state, avg, var_pop, var_samp, stddev_pop, stddev_samp, grouping };

    Function function;
    int spec = 0;
    // For GROUPING(): the grouping columns that it names.
    int argument_count = 0;
    std::uint8_t arguments[max_grouping_columns] = {};
};

// Says that only so many groups with the greatest counts of an aggregate state are wanted, and any
// that tie.
struct TopGroups {
    int groups = 0; // or all
    int spec = 0;

    auto fields() { return std::tie(groups, spec); }
};

// What grouping rows and sorting partial aggregates may each take.
inline std::size_t aggregate_memory() {
    return std::size_t{1024} * work_mem / 2;
}

// The query's columns are those that its expressions read. The expressions are trees as
// compile_expression takes them.
struct AggregateQuery {
    std::span<const GroupingColumn> grouping_columns;
    std::span<const GroupingSet> sets;
    std::span<const StateSpec> specs;
    std::span<const AggregateCall> calls;
    List* keys; // the expression of each grouping column
    List* arguments;
    List* filters;

    auto fields() {
        return std::tie(grouping_columns, sets, specs, calls, keys, arguments, filters);
    }
};

} // namespace plwah
