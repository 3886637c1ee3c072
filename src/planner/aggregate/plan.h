// PlwahAggregate: what planning hands to execution.
#pragma once

#include "planner/source/node.h"
#include "query/aggregate/query.h"

namespace plwah::planner {

constexpr const char* aggregate_name = "PlwahAggregate";

// In a parallel plan, a partial node in each process reads a part of the tables, and sends its
// partial aggregates through a Gather to the final node, which has no sources.
enum class AggregateRole { whole, partial, final };

// custom_scan_tlist holds the grouping expressions, the calls, any outputs that nothing reads, and
// a record for a partial aggregate.
enum AggregateField {
    aggregate_query = first_own_node_field,
    aggregate_role,
    aggregate_top_groups,
    aggregate_top_measure
};

inline AggregateRole role_of(const CustomScan* plan) {
    return static_cast<AggregateRole>(plan_number(plan, aggregate_role));
}

inline TopGroups top_groups_of(const CustomScan* plan) {
    return {plan_number(plan, aggregate_top_groups), plan_number(plan, aggregate_top_measure)};
}

// How many of the nodes this backend has put into plans.
inline std::uint64_t aggregate_plans_made = 0;

// For the grouping or the DISTINCT stage; `extra` is there for the former.
void add_aggregate_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                         RelOptInfo* output, GroupPathExtraData* extra);

} // namespace plwah::planner
