// The aggregates that PlwahAggregate computes, and the measure that each one needs.
#pragma once

#include "pg/plan/planning.h"
#include "query/aggregate/query.h"

namespace plwah::planner {

struct KnownAggregate {
    AggregateCall::Function function;
    Measure measure; // without its filter and its argument
};

// May ereport.
std::optional<KnownAggregate> find_known_aggregate(const Aggref& aggregate);

} // namespace plwah::planner
