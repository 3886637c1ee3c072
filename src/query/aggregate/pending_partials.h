#pragma once

#include "query/aggregate/partials.h"

namespace plwah {

// Adds the partials of one measure, for every grouping set, over the records at these positions.
void add_pending_partials(PartialWriter& partials, std::size_t measure_number,
                          const RecordBuffer& records, std::span<const Row> positions,
                          std::size_t memory);

} // namespace plwah
