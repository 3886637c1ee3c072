// From an aggregate state over a whole group to an aggregate's result, which is PostgreSQL's own
// down to the display scale.
#pragma once

#include "query/aggregate/query.h"

namespace plwah {

// May ereport.
NullableDatum result_of(const AggregateCall& call, const StateSpec& spec,
                        const PartialState& state);

} // namespace plwah
