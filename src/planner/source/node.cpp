#include "planner/source/node.h"

#include "pg/list.h"

extern "C" {
#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/planmain.h"
}

namespace plwah::planner {

namespace {

// The items of a path's custom_private.
enum PathField { path_private, path_outputs, path_values, path_qual };

// A cached plan has to be made again when a function that it calls is dropped or replaced. The
// planner finds those in a node's expressions, but does not look into custom_private.
void record_dependencies(PlannerInfo* root, Node* field) {
    if (field == nullptr || IsA(field, Integer) || IsA(field, IntList) || IsA(field, OidList))
        return;
    if (!IsA(field, List)) {
        extract_query_dependencies_walker(field, root);
        return;
    }
    for (Node* const item : pg::items<Node>(castNode(List, field)))
        record_dependencies(root, item);
}

} // namespace

CustomPath* make_source_path(RelOptInfo* parent, const CustomPathMethods& methods,
                             const SourceNode& node) {
    const auto table = static_cast<int>(node.table->relid);
    Var* const ctid = makeVar(table, SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0);
    List* const fields = list_make4(makeInteger(table), node.sources, node.joins,
                                    makeInteger(list_length(node.gates)));
    CustomPath* const custom = makeNode(CustomPath);
    custom->methods = &methods;
    custom->custom_private =
        list_make4(list_concat(fields, node.own_fields), lappend(list_copy(node.outputs), ctid),
                   list_concat_copy(node.values, node.gates), node.qual);
    custom->path.pathtype = T_CustomScan;
    custom->path.parent = parent;
    return custom;
}

Plan* make_source_plan(PlannerInfo* root, RelOptInfo* /*rel*/, CustomPath* path, List* targets,
                       List* /*clauses*/, List* children) {
    const auto field = [&](PathField which) {
        return static_cast<List*>(list_nth(path->custom_private, which));
    };
    CustomScan* const plan = makeNode(CustomScan);
    plan->methods = GetCustomScanMethods(path->methods->CustomName, false);
    plan->flags = path->flags;
    plan->scan.plan.targetlist = targets;
    plan->scan.plan.qual = field(path_qual);
    plan->custom_plans = children;
    plan->custom_exprs = field(path_values);
    plan->custom_private = field(path_private);
    record_dependencies(root, reinterpret_cast<Node*>(plan->custom_private));
    for (Expr* const output : pg::items<Expr>(field(path_outputs))) {
        const auto number = static_cast<AttrNumber>(list_length(plan->custom_scan_tlist) + 1);
        plan->custom_scan_tlist = lappend(
            plan->custom_scan_tlist,
            makeTargetEntry(static_cast<Expr*>(copyObjectImpl(output)), number, nullptr, false));
    }
    return &plan->scan.plan;
}

} // namespace plwah::planner
