// Sums and extremes of integers and numerics, in 128 bits.
#pragma once

#include "query/aggregate/accumulator.h"

namespace plwah {

pg::Owned<Accumulator> make_exact_accumulator(const StateSpec& spec, MemoryContext context);

} // namespace plwah
