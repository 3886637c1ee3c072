// PlwahAggregate: what planning hands to execution.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

constexpr const char* aggregate_name = "PlwahAggregate";

// In a parallel plan, a partial node in each process reads a part of the tables, and sends its
// partial aggregates through a Gather to the final node, which has no sources.
enum class AggregateRole { whole, partial, final };

// The items of custom_private. custom_exprs holds the values of all conditions, and
// custom_scan_tlist the grouping expressions, the calls, a record for a partial aggregate, and last
// the table's ctid. That one is never computed: it shows by how much the finished plan has
// renumbered the query's tables.
enum AggregateField { aggregate_query, aggregate_sources, aggregate_table_number, aggregate_role };

inline AggregateRole role_of(const CustomScan* plan) {
    return static_cast<AggregateRole>(intVal(list_nth(plan->custom_private, aggregate_role)));
}

inline List* plan_field(const CustomScan* plan, AggregateField field) {
    return static_cast<List*>(list_nth(plan->custom_private, field));
}

// How many of the nodes this backend has put into plans.
inline std::uint64_t aggregate_plans_made = 0;

// For the grouping or the DISTINCT stage; `extra` is there for the former.
void add_aggregate_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                         RelOptInfo* output, GroupPathExtraData* extra);

} // namespace plwah::planner
