#pragma once

#include "query/aggregate/partials.h"
#include "query/counters.h"
#include "query/selection/predicate.h"
#include "query/work_share.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

struct AggregateInput {
    Relation table;
    const IndexFile& index;
    Snapshot snapshot;
    std::span<const Attribute> attributes; // the index's, for the query's columns
    AttributeMask wanted;                  // those, and the ones that FILTERs test
    const Predicate& condition;
    // Asked for only once a row meets the condition, which is when PostgreSQL would evaluate it.
    std::function<Predicate(int filter)> make_filter;
    SharedWork* shared;
};

// Adds the partials of the rows of one table that meet the condition and that the snapshot sees.
void add_table_partials(PartialSorter& partials, const AggregateQuery& query,
                        const AggregateInput& input, std::size_t memory, Counters& counters);

} // namespace plwah
