// The aggregates that PlwahAggregate computes, and the aggregate state that each one needs.
#pragma once

#include "pg/plan/planning.h"
#include "query/aggregate/query.h"

namespace plwah::planner {

struct KnownAggregate {
    AggregateCall::Function function;
    StateSpec spec; // without its filter and its argument
};

// May ereport.
std::optional<KnownAggregate> find_known_aggregate(const Aggref& aggregate);

} // namespace plwah::planner
