#include "planner/aggregate/plan.h"

#include "pg/list.h"
#include "planner/aggregate/cost.h"
#include "planner/aggregate/top_groups.h"
#include "planner/join/cost.h"
#include "planner/match/costs.h"
#include "planner/source/pruning.h"
#include "planner/table/tables.h"
#include "query/predicate/element_match.h"

extern "C" {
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

Plan* make_aggregate_plan(PlannerInfo* root, RelOptInfo* rel, CustomPath* path, List* targets,
                          List* clauses, List* children) {
    ++aggregate_plans_made;
    return make_node(root, rel, path, targets, clauses, children);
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

// Whether the planner leaves out a sort key that grouping sets can make NULL. Before 18 it does so
// if WHERE fixes the key's column, and the order of the totals then rests on that in which its own
// node happens to return them.
bool drops_sort_key(PlannerInfo* root, List* clauses) {
    List* so_far = NIL;
    int sorted = 0;
    for (SortGroupClause* const clause : pg::items<SortGroupClause>(clauses)) {
        if (!OidIsValid(clause->sortop))
            continue;
        const auto reference = static_cast<int>(clause->tleSortGroupRef);
        so_far = lappend(so_far, clause);
        const int before = std::exchange(sorted, list_length(make_pathkeys_for_sortclauses(
                                                     root, so_far, root->processed_tlist)));
        for (const List* const set : pg::items<List>(root->parse->groupingSets))
            if (sorted == before && !list_member_int(set, reference))
                return true;
    }
    return false;
}

bool misorders_grouping_sets(PlannerInfo* root) {
    const Query& query = *root->parse;
    if (query.groupingSets == NIL)
        return false;
    List* orders = list_make2(query.sortClause, query.distinctClause);
    for (const WindowClause* const window : pg::items<WindowClause>(query.windowClause))
        orders = lappend(
            orders, list_concat_unique(list_copy(window->partitionClause), window->orderClause));
    for (List* const clauses : pg::items<List>(orders))
        if (drops_sort_key(root, clauses))
            return true;
    return false;
}

// The nodes for one stage of a query. It has no destructor and may ereport.
class AggregatePaths {
  public:
    AggregatePaths(PlannerInfo* root, RelOptInfo* input, const Star& star, List* indexes,
                   RelOptInfo* output, PathTarget* target, List* having)
        : root_(root), input_(input), star_(star), output_(output), target_(target),
          having_(having), groups_(static_cast<Path*>(linitial(output->pathlist))->rows),
          joins_(root, star),
          shape_(root, star.fact, star.tables, indexes, joins_.side_expressions()) {}

    // Returns why there are none, or null.
    Rejection add(List* grouping, List* grouping_sets) {
        if (const Rejection rejection = plan(grouping, grouping_sets))
            return rejection;
        // The sort of the partial aggregates leaves the groups in order.
        if (grouping_sets == NIL)
            order_ = make_pathkeys_for_sortclauses(root_, grouping, root_->processed_tlist);
        List* const sides = joins_.side_paths(false);
        const SidesCost cost = cost_sides(joins_, sides);
        CustomPath* const whole = make(AggregateRole::whole, sides);
        whole->path.parallel_safe = is_parallel_safe() && cost.are_parallel_safe;
        add_path(output_, with_results(whole, cost.load + cost.passes * total_.total_cost()));
        if (const int workers = useful_workers(); workers > 0)
            add_parallel(workers);
        return nullptr;
    }

  private:
    Rejection plan(List* grouping, List* grouping_sets) {
        Rejection rejection = star_.unnest.call != nullptr ? shape_.unnest(star_.unnest) : nullptr;
        if (!rejection)
            rejection = shape_.group_by(grouping, grouping_sets);
        if (!rejection)
            rejection = shape_.compute(target_->exprs, having_);
        if (!rejection && shape_.outputs() == NIL)
            rejection = "the query needs nothing from the table";
        if (!rejection)
            rejection = joins_.finish(shape_.columns());
        if (rejection)
            return rejection;

        total_ = plan_sources(root_, star_.tables, &values_,
                              AggregateSourcePlanner(root_, star_.fact, shape_, joins_));
        if (total_.rejection)
            return total_.rejection;
        // Each source has counted its own partial aggregates, but they all go through one sort.
        total_.divisible_cost += std::max(cost_combining(total_.partials) - total_.combining, 0.0);
        // The costs stay those of all sources. PostgreSQL counts every child of an Append that it
        // will prune at run time, and the two plans prune alike, so only then do they compare.
        pruning_ = make_pruning_path(root_, star_.fact, star_.tables, values_);
        values_ = list_concat_unique(values_, shape_.columns().parameters());
        return nullptr;
    }

    Cost cost_combining(double partials) const {
        const AggregateQuery query = shape_.query();
        return cost_partials(partials, static_cast<int>(query.grouping_columns.size()),
                             query.specs.size());
    }

    bool is_parallel_safe() const {
        return output_->consider_parallel && input_->consider_parallel;
    }

    // Starting workers takes about as long as index work of ten times parallel_setup_cost.
    int useful_workers() const {
        return is_parallel_safe() && total_.divisible_cost > 10 * parallel_setup_cost
                   ? compute_parallel_worker(star_.fact, total_.pages_read, -1,
                                             max_parallel_workers_per_gather)
                   : 0;
    }

    CustomPath* make(AggregateRole role, List* children) const {
        AggregatePlan plan{{name_table(star_.fact)}, shape_.query(), role, {}};
        NodeExpressions expressions;
        if (role != AggregateRole::partial) {
            plan.top = find_top_groups(root_, shape_);
            // PostgreSQL tests the cheapest clause of HAVING first, except over grouping sets.
            expressions.qual =
                root_->parse->groupingSets == NIL ? in_evaluation_order(root_, having_) : having_;
        }
        if (role != AggregateRole::final) {
            plan.node.tables = total_.tables.items();
            plan.node.joins = joins_.planned();
            expressions.values = values_;
            expressions.gates = joins_.gates();
            children = pruning_ != nullptr ? lappend(children, pruning_) : children;
        }
        List* const outputs =
            lappend(list_concat_copy(shape_.outputs(), shape_.unread_outputs()), partial_record());
        CustomPath* const custom =
            make_node_path(output_, aggregate_path_methods, pg::pack(plan), outputs, expressions);
        custom->custom_paths = children;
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

    // Each process runs the sides for itself.
    void add_parallel(int workers) const {
        List* const sides = joins_.side_paths(true);
        const SidesCost cost = cost_sides(joins_, sides);
        if (list_length(sides) != list_length(star_.joins) || !cost.are_parallel_safe)
            return;
        const double divisor = parallel_divisor(workers);
        Path& partial = make(AggregateRole::partial, sides)->path;
        partial.pathtarget = create_empty_pathtarget();
        add_column_to_pathtarget(partial.pathtarget, partial_record(), 0);
        partial.pathtarget->width = target_->width;
        partial.parallel_safe = partial.parallel_aware = true;
        partial.parallel_workers = workers;
        partial.rows = clamp_row_est(std::min(total_.partials, input_->rows / divisor));
        partial.startup_cost = partial.total_cost =
            cost.load + cost.passes * (total_.fixed_cost + total_.divisible_cost / divisor);

        double gathered = partial.rows * divisor;
        GatherPath* const gather =
            create_gather_path(root_, output_, &partial, partial.pathtarget, nullptr, &gathered);
        CustomPath* const final = make(AggregateRole::final, list_make1(gather));
        add_path(output_, with_results(final, gather->path.total_cost + cost_combining(gathered)));
    }

    PlannerInfo* root_;
    RelOptInfo* input_;
    const Star& star_;
    RelOptInfo* output_;
    PathTarget* target_;
    List* having_;
    double groups_;
    JoinPlan joins_;
    AggregateShape shape_;
    List* order_ = NIL;
    List* values_ = NIL;
    Path* pruning_ = nullptr;
    SourcePlan total_;
};

Rejection add_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input, const Star& star,
                    List* indexes, RelOptInfo* output, GroupPathExtraData* extra) {
    const Query& query = *root->parse;
    if (misorders_grouping_sets(root))
        return {"the query sorts grouping sets by a column that WHERE fixes", nullptr,
                "Sort by GROUPING() of the column instead."};
    if (stage != UPPERREL_DISTINCT)
        return AggregatePaths(root, input, star, indexes, output, output->reltarget,
                              reinterpret_cast<List*>(extra->havingQual))
            .add(pg::grouping_clauses(root), query.groupingSets);
    const bool unnests_targets = star.unnest.call != nullptr && star.unnest.function == nullptr;
    if (query.hasDistinctOn || (query.hasTargetSRFs && !unnests_targets))
        return {"the query has DISTINCT ON or a set-returning function", nullptr,
                "Use GROUP BY, or make the rows distinct in a subquery."};
    return AggregatePaths(root, input, star, indexes, output,
                          input->cheapest_total_path->pathtarget, NIL)
        .add(query.distinctClause, NIL);
}

} // namespace

void add_aggregate_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                         RelOptInfo* output, GroupPathExtraData* extra) {
    const Star star = output->pathlist != NIL ? find_star(root, input) : Star{};
    if (star.fact == nullptr)
        return;
    if (star.rejection)
        return report_outcome(aggregate_name, root, star.fact, star.rejection);

    // An expression that one index stores may have to be computed from the columns of another. So
    // may a test of elements.
    List* const indexes = plwah_indexes(linitial_node(RelOptInfo, star.tables));
    bool stores_expression = false;
    for (const IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes))
        stores_expression = stores_expression || index->indexprs != NIL ||
                            (list_length(indexes) > 1 && has_any_elements(index));
    Rejection rejection = add_paths(root, stage, input, star, indexes, output, extra);
    if (rejection && stores_expression && !add_paths(root, stage, input, star, NIL, output, extra))
        rejection = {};
    report_outcome(aggregate_name, root, star.fact, rejection);
}

} // namespace plwah::planner
