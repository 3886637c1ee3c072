#include "planner/aggregate_plan.h"

#include "pg/list.h"
#include "planner/aggregate_pruning.h"
#include "planner/aggregate_source.h"
#include "planner/costs.h"
#include "planner/tables.h"

extern "C" {
#include "access/sysattr.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
}

namespace plwah::planner {

namespace {

// The items of a path's custom_private.
enum PathField { path_private, path_outputs, path_values, path_having };

Plan* make_aggregate_plan(PlannerInfo* root, RelOptInfo* /*rel*/, CustomPath* path, List* targets,
                          List* /*clauses*/, List* children) {
    const auto field = [&](PathField which) {
        return static_cast<List*>(list_nth(path->custom_private, which));
    };
    CustomScan* const plan = makeNode(CustomScan);
    plan->methods = GetCustomScanMethods(aggregate_name, false);
    plan->flags = path->flags;
    plan->scan.plan.targetlist = targets;
    // PostgreSQL tests the cheapest clause of HAVING first, except over grouping sets.
    plan->scan.plan.qual = root->parse->groupingSets == NIL
                               ? in_evaluation_order(root, field(path_having))
                               : field(path_having);
    plan->custom_plans = children;
    plan->custom_exprs = field(path_values);
    plan->custom_private = field(path_private);
    for (Expr* const output : pg::items<Expr>(field(path_outputs))) {
        const auto number = static_cast<AttrNumber>(list_length(plan->custom_scan_tlist) + 1);
        plan->custom_scan_tlist = lappend(
            plan->custom_scan_tlist,
            makeTargetEntry(static_cast<Expr*>(copyObjectImpl(output)), number, nullptr, false));
    }
    return &plan->scan.plan;
}

const CustomPathMethods aggregate_path_methods = {
    .CustomName = aggregate_name,
    .PlanCustomPath = make_aggregate_plan,
    .ReparameterizeCustomPathByChild = nullptr,
};

// The tables that hold a relation's rows, without those that were pruned or excluded.
List* leaf_tables(PlannerInfo* root, RelOptInfo* rel) {
    if (IS_DUMMY_REL(rel))
        return NIL;
    if (!planner_rt_fetch(rel->relid, root)->inh)
        return list_make1(rel);
    List* leaves = NIL;
    for (RelOptInfo* const member : pg::items<RelOptInfo>(live_members(root, rel)))
        leaves = list_concat(leaves, leaf_tables(root, member));
    return leaves;
}

// The node for one stage of a query. It has no destructor and may ereport.
class AggregatePath {
  public:
    AggregatePath(PlannerInfo* root, RelOptInfo* input, PathTarget* target, List* having)
        : root_(root), input_(input), target_(target), having_(having), shape_(root) {}

    // Returns why it cannot be done, or null.
    const char* plan(List* tables, List* grouping, List* grouping_sets) {
        const char* rejection = shape_.group_by(grouping, grouping_sets);
        for (List* const expressions : {target_->exprs, having_})
            if (rejection == nullptr)
                rejection = shape_.compute(reinterpret_cast<Node*>(expressions));
        if (rejection == nullptr && shape_.outputs() == NIL)
            rejection = "the query needs nothing from the table";
        if (rejection != nullptr)
            return rejection;

        for (RelOptInfo* const table : pg::items<RelOptInfo>(tables)) {
            const SourcePlan source = plan_source(root_, table, input_, shape_, &values_);
            if (source.rejection != nullptr)
                return source.rejection;
            sources_ = lappend(sources_, source.fields);
            total_.fixed_cost += source.fixed_cost;
            total_.divisible_cost += source.divisible_cost;
            total_.pages_read += source.pages_read;
        }
        // The costs stay those of all sources. PostgreSQL counts every child of an Append that it
        // will prune at run time, and the two plans prune alike, so only then do they compare.
        pruning_ = make_pruning_path(root_, input_, tables, values_);
        return nullptr;
    }

    // Starting workers takes about as long as index work of ten times parallel_setup_cost.
    int useful_workers() const {
        return total_.divisible_cost > 10 * parallel_setup_cost
                   ? compute_parallel_worker(input_, total_.pages_read, -1,
                                             max_parallel_workers_per_gather)
                   : 0;
    }

    Path* make(RelOptInfo* output, double rows, int workers) const {
        const auto table = static_cast<int>(input_->relid);
        Var* const ctid = makeVar(table, SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0);
        CustomPath* const custom = makeNode(CustomPath);
        custom->methods = &aggregate_path_methods;
        custom->custom_paths = pruning_ != nullptr ? list_make1(pruning_) : NIL;
        custom->custom_private =
            list_make4(list_make3(shape_.pack(), sources_, makeInteger(table)),
                       lappend(list_copy(shape_.outputs()), ctid), values_, having_);

        QualCost having;
        cost_qual_eval(&having, having_, root_);
        Path& path = custom->path;
        path.pathtype = T_CustomScan;
        path.parent = output;
        path.pathtarget = target_;
        path.parallel_aware = workers > 0;
        path.parallel_safe = output->consider_parallel && input_->consider_parallel;
        path.parallel_workers = workers;
        path.rows = rows;
        path.startup_cost = total_.fixed_cost + having.startup + target_->cost.startup +
                            total_.divisible_cost / (workers > 0 ? parallel_divisor(workers) : 1);
        path.total_cost = path.startup_cost +
                          rows * (cpu_tuple_cost + having.per_tuple + target_->cost.per_tuple);
        return &path;
    }

  private:
    PlannerInfo* root_;
    RelOptInfo* input_;
    PathTarget* target_;
    List* having_;
    AggregateShape shape_;
    List* values_ = NIL;
    List* sources_ = NIL;
    Path* pruning_ = nullptr;
    SourcePlan total_;
};

// Each process gives the transition states of its part, and PostgreSQL's own nodes combine them.
void add_parallel_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output, List* tables,
                       GroupPathExtraData* extra, double groups, int workers) {
    List* const grouping = root->parse->groupClause;
    RelOptInfo* const partial = fetch_upper_rel(root, UPPERREL_PARTIAL_GROUP_AGG, output->relids);
    if (!extra->partial_costs_set || !partial->consider_parallel ||
        !grouping_is_hashable(grouping) || !pg::keeps_all_grouping_columns(root))
        return;
    AggregatePath node(root, input, partial->reltarget, NIL);
    if (node.plan(tables, grouping, NIL) != nullptr)
        return;

    double gathered = groups * parallel_divisor(workers);
    GatherPath* const gather = create_gather_path(
        root, partial, node.make(partial, groups, workers), partial->reltarget, nullptr, &gathered);
    AggPath* const final = create_agg_path(
        root, output, &gather->path, output->reltarget, grouping != NIL ? AGG_HASHED : AGG_PLAIN,
        AGGSPLIT_FINAL_DESERIAL, grouping, reinterpret_cast<List*>(extra->havingQual),
        &extra->agg_final_costs, groups);
    add_path(output, &final->path);
}

const char* add_grouping_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                               List* tables, GroupPathExtraData* extra, double rows) {
    AggregatePath node(root, input, output->reltarget, reinterpret_cast<List*>(extra->havingQual));
    if (const char* const rejection =
            node.plan(tables, root->parse->groupClause, root->parse->groupingSets))
        return rejection;
    add_path(output, node.make(output, rows, 0));

    if ((extra->flags & GROUPING_CAN_PARTIAL_AGG) != 0 && input->consider_parallel &&
        output->consider_parallel)
        if (const int workers = node.useful_workers(); workers > 0)
            add_parallel_path(root, input, output, tables, extra, rows, workers);
    return nullptr;
}

const char* add_distinct_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                              List* tables, double rows) {
    if (root->parse->hasDistinctOn || root->parse->hasTargetSRFs)
        return "the query has DISTINCT ON or a set-returning function";
    AggregatePath node(root, input, input->cheapest_total_path->pathtarget, NIL);
    if (const char* const rejection = node.plan(tables, root->parse->distinctClause, NIL))
        return rejection;
    add_path(output, node.make(output, rows, 0));
    return nullptr;
}

} // namespace

void add_aggregate_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                         RelOptInfo* output, GroupPathExtraData* extra) {
    if (input->reloptkind != RELOPT_BASEREL || input->rtekind != RTE_RELATION ||
        output->pathlist == NIL)
        return;
    List* const tables = leaf_tables(root, input);
    bool has_index = false;
    for (RelOptInfo* const table : pg::items<RelOptInfo>(tables))
        has_index = has_index || plwah_indexes(table) != NIL;
    if (!has_index)
        return;

    const double rows = static_cast<Path*>(linitial(output->pathlist))->rows;
    const char* const rejection =
        stage == UPPERREL_DISTINCT ? add_distinct_path(root, input, output, tables, rows)
                                   : add_grouping_paths(root, input, output, tables, extra, rows);
    if (rejection != nullptr)
        log_not_offered(aggregate_name, root, input, rejection);
}

} // namespace plwah::planner
