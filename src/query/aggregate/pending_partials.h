// Aggregating pending rows.
#pragma once

#include "query/aggregate/source.h"

namespace plwah {

// Adds the partial aggregates of the records at these positions.
void add_pending_partials(const AggregateSource& source, const RecordBuffer& records,
                          std::span<const Row> positions, std::size_t memory);

} // namespace plwah
