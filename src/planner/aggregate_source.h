// One table that PlwahAggregate reads, and the index that it reads it by.
#pragma once

#include "planner/aggregate_shape.h"

namespace plwah::planner {

// The items of a source's list in custom_private.
enum SourceField {
    source_relations,  // the table's OID and the index's
    source_attributes, // these three are those of an AggregateSource
    source_in_key_order,
    source_conditions,
    source_steps,         // of the index's condition
    source_filters,       // the steps of each FILTER, or null
    source_index_clauses, // the index's condition as written
    source_row_clauses    // the other conditions as written
};

inline List* source_field(const List* source, SourceField field) {
    return static_cast<List*>(list_nth(source, field));
}

struct SourcePlan {
    List* fields = NIL;
    Cost fixed_cost = 0;     // what every process of a parallel plan pays
    Cost divisible_cost = 0; // what they share
    double partials = 0;     // partial aggregates
    double pages_read = 0;   // of the index and the heap, roughly
    Rejection rejection{};
};

// With the cheapest of the table's indexes that can answer the whole query. `queried` is the table
// that the query names, and the values of the conditions are appended to the list.
SourcePlan plan_source(PlannerInfo* root, RelOptInfo* table, RelOptInfo* queried,
                       const AggregateShape& shape, List** values);

} // namespace plwah::planner
