#include "planner/rewrite/rewrites.h"

#include "pg/list.h"
#include "pg/plan/statement.h"
#include "planner/aggregate/plan.h"
#include "planner/rewrite/fences.h"
#include "planner/rewrite/window_totals.h"

extern "C" {
#include "access/transam.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

// The planner has not yet put default arguments in place, and those may be volatile.
bool omits_argument(Node* node) {
    if (IsA(node, FuncExpr)) {
        const FuncExpr* const call = castNode(FuncExpr, node);
        return call->funcid >= FirstNormalObjectId &&
               list_length(call->args) < get_func_nargs(call->funcid);
    }
    return false;
}

bool may_be_volatile(Query* statement) {
    auto* const tree = reinterpret_cast<Node*>(statement);
    return contain_volatile_functions(tree) || pg::any_node(tree, omits_argument);
}

// The planner may take a window to return its first rows early, which one over all rows cannot. So
// a plan costs at least as much as all rows of any window in it.
Cost cost_of_windows(List* plans) {
    check_stack_depth();
    Cost cost = 0;
    for (Plan* const plan : pg::items<Plan>(plans))
        if (plan != nullptr)
            cost = std::max({cost, IsA(plan, WindowAgg) ? plan->total_cost : 0,
                             cost_of_windows(pg::plans_below(plan))});
    return cost;
}

Cost cost_of(const PlannedStmt* statement) {
    return std::max(statement->planTree->total_cost,
                    cost_of_windows(lappend(list_copy(statement->subplans), statement->planTree)));
}

} // namespace

// The rewritten statement has to gain a PlwahAggregate. If it also finds some rows more than once,
// it has to cost less than the statement as written.
PlannedStmt* plan_with_rewrites(planner_hook_type plan, Query* statement, const char* text,
                                int options, ParamListInfo parameters) {
    const bool has_totals = has_window_totals(statement);
    if ((!has_totals && find_fences(statement, parameters).empty()) || may_be_volatile(statement))
        return plan(statement, text, options, parameters);

    auto* const copy = static_cast<Query*>(copyObjectImpl(statement));
    const Fences fences = find_fences(copy, parameters);
    fences.remove();
    rewrite_window_totals(copy);
    const std::uint64_t made_before = aggregate_plans_made;
    PlannedStmt* const rewritten = plan(copy, text, options, parameters);
    const bool gains = aggregate_plans_made != made_before;
    if (gains && !has_totals && fences.with_queries == NIL)
        return rewritten;

    PlannedStmt* const written = plan(statement, text, options, parameters);
    if (!gains)
        return written;
    if (const int fewer = pg::disabled_nodes(written) - pg::disabled_nodes(rewritten); fewer != 0)
        return fewer > 0 ? rewritten : written;
    return cost_of(rewritten) < cost_of(written) ? rewritten : written;
}

} // namespace plwah::planner
