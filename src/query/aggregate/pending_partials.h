#pragma once

#include "query/aggregate/partials.h"

namespace plwah {

// Adds the facts of one tally, for every grouping set, over the records at these positions.
void add_pending_facts(FactWriter& facts, std::size_t tally_number, const RecordBuffer& records,
                       std::span<const Row> positions, std::size_t memory);

} // namespace plwah
