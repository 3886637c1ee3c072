// Aggregating one table: which of its index's rows the snapshot sees.
//
// Rows that are settled as visible, or lie on all-visible pages, count unseen. The others are
// checked in the heap.
// docs/internals/architecture.md argues why that is right while VACUUM runs.
#pragma once

#include "query/aggregate/source.h"
#include "query/counters.h"
#include "query/work_share.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

struct TableInput {
    Relation table;
    Snapshot snapshot;
    const Predicate& condition;
    SharedWork* shared;
};

// Adds the partial aggregates of the rows that meet the condition and that the snapshot sees.
void add_table_partials(const AggregateSource& source, const TableInput& input, std::size_t memory,
                        Counters& counters);

} // namespace plwah
