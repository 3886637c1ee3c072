// What it costs PlwahAggregate to read one table.
#pragma once

#include "planner/aggregate/source.h"
#include "planner/match/matcher.h"

namespace plwah::planner {

struct MatchedSource {
    IndexOptInfo* index;
    const AggregateQuery& query;
    const QueryColumns& columns;
    std::span<const Attribute> attributes;
    std::span<const bool> in_key_order;
    const Matcher& condition;
    List* filters; // of Matcher, or null for one that is tested on rows
    List* tests;   // of Matcher, for the columns that are tests of elements
    std::optional<Attribute> unnested;
    List* row_conditions;
    const JoinPlan& joins;
    std::span<const JoinFilter> join_filters;
};

// Fills in the costs.
SourcePlan cost_source(PlannerInfo* root, const MatchedSource& source);

// Sorting and combining so many partial aggregates, which have so many keys.
Cost cost_partials(double partials, int keys, std::size_t specs);

} // namespace plwah::planner
