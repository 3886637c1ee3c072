// Aggregating the visible rows of one table.
#pragma once

#include "query/aggregate/source.h"
#include "query/source/visible_rows.h"

namespace plwah {

// Adds the partial aggregates of the rows that meet the condition and that the snapshot sees.
void add_table_partials(const AggregateSource& source, const TableInput& input, std::size_t memory,
                        Counters& counters);

} // namespace plwah
