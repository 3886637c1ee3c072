// One table of a query, as aggregation sees it.
#pragma once

#include "query/aggregate/partials.h"
#include "query/selection/predicate.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace plwah {

struct AggregateSource {
    const AggregateQuery& query;
    PartialSorter& partials;
    const IndexFile& index;

    // The index's, for the query's columns and then for any that only `conditions` read.
    std::span<const Attribute> attributes;

    // By measure: whether it is an extreme of a column that this index has in the same order.
    std::span<const bool> in_key_order;

    // The clauses that the index's keys cannot answer, in the order in which PostgreSQL would test
    // them. They see only visible rows that have passed all the others.
    List* conditions;

    // A filter as a predicate on keys, or null if it is none. It is asked for only once a row meets
    // the condition, which is when PostgreSQL would evaluate it.
    std::function<const Predicate*(int filter)> filter_predicate;

    ExprContext* context;
};

// Some measures of one grouping set.
struct Task {
    std::size_t set;
    Vector<int> measures;
};

} // namespace plwah
