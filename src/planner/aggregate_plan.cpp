#include "planner/aggregate_plan.h"

#include "pg/list.h"
#include "planner/aggregate_cost.h"
#include "planner/aggregate_pruning.h"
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
    ++aggregate_plans_made;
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

// Stands for a partial aggregate, which only another node of the same query can read.
Expr* partial_record() {
    RowExpr* const record = makeNode(RowExpr);
    record->row_typeid = RECORDOID;
    record->row_format = COERCE_EXPLICIT_CALL;
    record->location = -1;
    return reinterpret_cast<Expr*>(record);
}

// The nodes for one stage of a query. It has no destructor and may ereport.
class AggregatePaths {
  public:
    AggregatePaths(PlannerInfo* root, RelOptInfo* input, List* tables, List* indexes,
                   RelOptInfo* output, PathTarget* target, List* having)
        : root_(root), input_(input), tables_(tables), output_(output), target_(target),
          having_(having), groups_(static_cast<Path*>(linitial(output->pathlist))->rows),
          shape_(root, input, tables, indexes) {}

    // Returns why there are none, or null.
    Rejection add(List* grouping, List* grouping_sets) {
        if (const Rejection rejection = plan(grouping, grouping_sets))
            return rejection;
        // The sort of the partial aggregates leaves the groups in order.
        if (grouping_sets == NIL)
            order_ = make_pathkeys_for_sortclauses(root_, grouping, root_->processed_tlist);
        add_path(output_, with_results(make(AggregateRole::whole),
                                       total_.fixed_cost + total_.divisible_cost));
        if (const int workers = useful_workers(); workers > 0)
            add_path(output_, make_parallel(workers));
        return nullptr;
    }

  private:
    Rejection plan(List* grouping, List* grouping_sets) {
        Rejection rejection = shape_.group_by(grouping, grouping_sets);
        for (List* const expressions : {target_->exprs, having_})
            if (!rejection)
                rejection = shape_.compute(reinterpret_cast<Node*>(expressions));
        if (!rejection && shape_.outputs() == NIL)
            rejection = "the query needs nothing from the table";
        if (rejection)
            return rejection;

        for (RelOptInfo* const table : pg::items<RelOptInfo>(tables_)) {
            const SourcePlan source = plan_source(root_, table, input_, shape_, &values_);
            if (source.rejection)
                return source.rejection;
            sources_ = lappend(sources_, source.fields);
            total_.fixed_cost += source.fixed_cost;
            total_.divisible_cost += source.divisible_cost;
            total_.partials += source.partials;
            total_.pages_read += source.pages_read;
        }
        // The costs stay those of all sources. PostgreSQL counts every child of an Append that it
        // will prune at run time, and the two plans prune alike, so only then do they compare.
        pruning_ = make_pruning_path(root_, input_, tables_, values_);
        values_ = list_concat_unique(values_, shape_.columns().parameters());
        return nullptr;
    }

    bool is_parallel_safe() const {
        return output_->consider_parallel && input_->consider_parallel;
    }

    // Starting workers takes about as long as index work of ten times parallel_setup_cost.
    int useful_workers() const {
        return is_parallel_safe() && total_.divisible_cost > 10 * parallel_setup_cost
                   ? compute_parallel_worker(input_, total_.pages_read, -1,
                                             max_parallel_workers_per_gather)
                   : 0;
    }

    CustomPath* make(AggregateRole role) const {
        const auto table = static_cast<int>(input_->relid);
        Var* const ctid = makeVar(table, SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0);
        const bool reads = role != AggregateRole::final;
        CustomPath* const custom = makeNode(CustomPath);
        custom->methods = &aggregate_path_methods;
        custom->custom_paths = reads && pruning_ != nullptr ? list_make1(pruning_) : NIL;
        custom->custom_private =
            list_make4(list_make4(shape_.pack(), reads ? sources_ : NIL, makeInteger(table),
                                  makeInteger(static_cast<int>(role))),
                       list_concat_copy(shape_.outputs(), list_make2(partial_record(), ctid)),
                       reads ? values_ : NIL, role != AggregateRole::partial ? having_ : NIL);
        custom->path.pathtype = T_CustomScan;
        custom->path.parent = output_;
        custom->path.parallel_safe = reads && is_parallel_safe();
        return custom;
    }

    Path* with_results(CustomPath* custom, Cost partials) const {
        QualCost having;
        cost_qual_eval(&having, having_, root_);
        Path& path = custom->path;
        path.pathtarget = target_;
        path.pathkeys = order_;
        path.rows = groups_;
        path.startup_cost = partials + having.startup + target_->cost.startup;
        path.total_cost = path.startup_cost +
                          groups_ * (cpu_tuple_cost + having.per_tuple + target_->cost.per_tuple);
        return &path;
    }

    Path* make_parallel(int workers) const {
        const double divisor = parallel_divisor(workers);
        Path& partial = make(AggregateRole::partial)->path;
        partial.pathtarget = create_empty_pathtarget();
        add_column_to_pathtarget(partial.pathtarget, partial_record(), 0);
        partial.pathtarget->width = target_->width;
        partial.parallel_aware = true;
        partial.parallel_workers = workers;
        partial.rows = clamp_row_est(std::min(total_.partials, input_->rows / divisor));
        partial.startup_cost = partial.total_cost =
            total_.fixed_cost + total_.divisible_cost / divisor;

        double gathered = partial.rows * divisor;
        GatherPath* const gather =
            create_gather_path(root_, output_, &partial, partial.pathtarget, nullptr, &gathered);
        CustomPath* const final = make(AggregateRole::final);
        final->custom_paths = list_make1(gather);
        const AggregateQuery query = shape_.query();
        return with_results(
            final, gather->path.total_cost +
                       cost_partials(gathered, static_cast<int>(query.grouping_columns.size()),
                                     query.measures.size()));
    }

    PlannerInfo* root_;
    RelOptInfo* input_;
    List* tables_;
    RelOptInfo* output_;
    PathTarget* target_;
    List* having_;
    double groups_;
    AggregateShape shape_;
    List* order_ = NIL;
    List* values_ = NIL;
    List* sources_ = NIL;
    Path* pruning_ = nullptr;
    SourcePlan total_;
};

Rejection add_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input, List* tables,
                    List* indexes, RelOptInfo* output, GroupPathExtraData* extra) {
    const Query& query = *root->parse;
    if (stage != UPPERREL_DISTINCT)
        return AggregatePaths(root, input, tables, indexes, output, output->reltarget,
                              reinterpret_cast<List*>(extra->havingQual))
            .add(pg::grouping_clauses(root), query.groupingSets);
    if (query.hasDistinctOn || query.hasTargetSRFs)
        return {"the query has DISTINCT ON or a set-returning function", nullptr,
                "Use GROUP BY, or make the rows distinct in a subquery."};
    return AggregatePaths(root, input, tables, indexes, output,
                          input->cheapest_total_path->pathtarget, NIL)
        .add(query.distinctClause, NIL);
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

    // An expression that one index stores may have to be computed from the columns of another.
    List* const indexes = plwah_indexes(linitial_node(RelOptInfo, tables));
    bool stores_expression = false;
    for (const IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes))
        stores_expression = stores_expression || index->indexprs != NIL;
    Rejection rejection = add_paths(root, stage, input, tables, indexes, output, extra);
    if (rejection && stores_expression &&
        !add_paths(root, stage, input, tables, NIL, output, extra))
        rejection = {};
    report_outcome(aggregate_name, root, input, rejection);
}

} // namespace plwah::planner
