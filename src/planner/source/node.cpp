// The planner finishes a plan by renumbering the tables in its expressions, and by noting the
// functions that a cached plan depends on. It looks for expressions in custom_exprs and in
// custom_scan_tlist, but not in custom_private.
//
// Without a scan relation, custom_exprs may refer only to the node's outputs. The packed
// expressions are then the fields of a row at the end of custom_scan_tlist, which is never
// computed.
#include "planner/source/node.h"

#include "pg/list.h"

extern "C" {
#include "access/sysattr.h"
}

namespace plwah::planner {

namespace {

// A path has nowhere but custom_private to keep these until it becomes a plan.
struct PathFields {
    List* data;
    List* packed_expressions;
    List* outputs;
    List* values;
    List* gates;
    List* qual;

    auto fields() { return std::tie(data, packed_expressions, outputs, values, gates, qual); }
};

// The items of custom_exprs.
struct PlanFields {
    List* values;
    List* gates;
    List* packed_expressions;

    auto fields() { return std::tie(values, gates, packed_expressions); }
};

template <typename Fields>
Fields fields_in(List* lists) {
    return pg::unpack<Fields>({.expressions = lists});
}

CustomScan* new_node(const CustomPath* path, List* targets, List* data, List* qual) {
    CustomScan* const plan = makeNode(CustomScan);
    plan->methods = GetCustomScanMethods(path->methods->CustomName, false);
    plan->flags = path->flags;
    plan->scan.plan.targetlist = targets;
    plan->scan.plan.qual = qual;
    plan->custom_private = data;
    return plan;
}

} // namespace

List* name_table(const RelOptInfo* table) {
    return list_make1(makeVar(static_cast<int>(table->relid), SelfItemPointerAttributeNumber,
                              TIDOID, -1, InvalidOid, 0));
}

CustomPath* make_node_path(RelOptInfo* parent, const CustomPathMethods& methods, pg::Packed plan,
                           List* outputs, const NodeExpressions& expressions) {
    CustomPath* const custom = makeNode(CustomPath);
    custom->methods = &methods;
    custom->custom_private =
        pg::pack(PathFields{plan.data, plan.expressions, outputs, expressions.values,
                            expressions.gates, expressions.qual})
            .expressions;
    custom->path.pathtype = T_CustomScan;
    custom->path.parent = parent;
    return custom;
}

pg::Packed packed_in(const CustomPath* path) {
    const auto fields = fields_in<PathFields>(path->custom_private);
    return {fields.data, fields.packed_expressions};
}

Plan* make_node(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* targets,
                List* /*clauses*/, List* children) {
    const auto fields = fields_in<PathFields>(path->custom_private);
    CustomScan* const plan = new_node(path, targets, fields.data, fields.qual);
    plan->custom_plans = children;
    plan->custom_exprs = pg::pack(PlanFields{fields.values, fields.gates, NIL}).expressions;

    RowExpr* const row = makeNode(RowExpr);
    row->args = fields.packed_expressions;
    row->row_typeid = RECORDOID;
    row->location = -1;
    for (Expr* const output : pg::items<Expr>(lappend(list_copy(fields.outputs), row))) {
        const auto number = static_cast<AttrNumber>(list_length(plan->custom_scan_tlist) + 1);
        plan->custom_scan_tlist = lappend(
            plan->custom_scan_tlist,
            makeTargetEntry(static_cast<Expr*>(copyObjectImpl(output)), number, nullptr, false));
    }
    return &plan->scan.plan;
}

Plan* make_scan_node(const CustomPath* path, List* targets, pg::Packed plan,
                     const NodeExpressions& expressions) {
    CustomScan* const scan = new_node(path, targets, plan.data, expressions.qual);
    scan->scan.scanrelid = path->path.parent->relid;
    scan->custom_exprs =
        pg::pack(PlanFields{expressions.values, expressions.gates, plan.expressions}).expressions;
    return &scan->scan.plan;
}

pg::Packed packed_in(const CustomScan* plan) {
    return {plan->custom_private,
            plan->scan.scanrelid != 0
                ? fields_in<PlanFields>(plan->custom_exprs).packed_expressions
                : castNode(RowExpr, llast_node(TargetEntry, plan->custom_scan_tlist)->expr)->args};
}

NodeExpressions expressions_of(const CustomScan* plan) {
    const auto fields = fields_in<PlanFields>(plan->custom_exprs);
    return {fields.values, fields.gates, plan->scan.plan.qual};
}

} // namespace plwah::planner
