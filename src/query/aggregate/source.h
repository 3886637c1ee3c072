// One table of a query, as aggregation sees it.
#pragma once

#include "query/aggregate/partials.h"
#include "query/join/build_side.h"
#include "query/source/index_columns.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace plwah {

struct AggregateSource {
    const AggregateQuery& query;
    PartialSorter& partials;
    const IndexFile& index;

    // As in IndexColumns: for the query's columns, and then for any that only `conditions` read.
    std::span<const Attribute> attributes;

    // By state: whether it is an extreme of a column that this index has in the same order.
    std::span<const bool> in_key_order;

    // The clauses that the index's keys cannot answer, in the order in which PostgreSQL would test
    // them. They see only visible rows that have passed all the others.
    List* conditions;

    // A filter as a predicate on keys, or null if it is none. It is asked for only once a row meets
    // the condition, which is when PostgreSQL would evaluate it.
    std::function<const Predicate*(int filter)> filter_predicate;

    // For a column with tested_attribute: the predicate for the rows where it is true, or false.
    // Neither these nor the filters' need a recheck. `tested` has the elements that they
    // read.
    std::function<const Predicate&(int column, bool truth)> test_predicate;
    AttributeMask tested;

    ExprContext* context;

    // The rows that pass the conditions go on to these joins, but for those that the bitmaps have
    // finished with.
    std::span<BuildSide* const> sides;
    std::span<const JoinFilter> join_filters;
    JoinMask finished_joins = 0;

    IndexColumns columns() const { return {index, attributes, test_predicate}; }
};

// Some aggregate states of one grouping set.
struct Task {
    std::size_t set;
    Vector<int> specs;
};

} // namespace plwah
