// What the plans of the nodes with sources have in common. They have no scan relation, since they
// may read several tables.
//
// custom_plans holds the sides of the joins, and then the Append for pruning, if there is one.
// custom_exprs holds the values of all conditions, and then the gates of the joins. The last of
// custom_scan_tlist is the table's ctid. That one is never computed: it shows by how much the
// finished plan has renumbered the query's tables.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// The items of custom_private. Each kind of node appends some of its own.
enum NodeField {
    node_table_number,
    node_sources,
    node_joins,
    node_gate_count,
    first_own_node_field
};

inline List* plan_field(const CustomScan* plan, int field) {
    return static_cast<List*>(list_nth(plan->custom_private, field));
}

inline int plan_number(const CustomScan* plan, int field) {
    return intVal(list_nth(plan->custom_private, field));
}

struct SourceNode {
    const RelOptInfo* table;
    List* outputs;
    List* own_fields;
    List* qual = NIL; // on the outputs, in the order in which to test it

    // A node that only combines the results of others has none of these.
    List* sources = NIL;
    List* values = NIL;
    List* joins = NIL;
    List* gates = NIL;
};

// A path that will become such a node. The caller gives it its children, target and costs.
CustomPath* make_source_path(RelOptInfo* parent, const CustomPathMethods& methods,
                             const SourceNode& node);

// The PlanCustomPath of those methods.
Plan* make_source_plan(PlannerInfo* root, RelOptInfo* rel, CustomPath* path, List* targets,
                       List* clauses, List* children);

} // namespace plwah::planner
