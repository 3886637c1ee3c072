#include "planner/source/source.h"

#include "pg/list.h"
#include "planner/table/tables.h"

extern "C" {
#include "parser/parsetree.h"
}

namespace plwah::planner {

namespace {

SourcePlan plan_source(PlannerInfo* root, RelOptInfo* table, List** values,
                       const SourcePlanner& planner) {
    List* const indexes = plwah_indexes(table);
    if (indexes == NIL)
        return {.rejection = "a partition or child table has no plwah index"};
    if (const char* const rejection = table_rejection(root, table))
        return {.rejection = rejection};

    SourcePlan best;
    List* best_values = NIL;
    for (IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes)) {
        List* with_own = list_length(indexes) > 1 ? list_copy(*values) : *values;
        const SourcePlan plan = covers_query(index)
                                    ? planner.plan_with(index, &with_own)
                                    : SourcePlan{.rejection = uncovered_query(index)};
        if (best.tables.size() == 0 || (!plan.rejection && plan.total_cost() < best.total_cost())) {
            best = plan;
            best_values = with_own;
        }
    }
    *values = best_values;
    return best;
}

} // namespace

SourceCondition::SourceCondition(PlannerInfo* root, IndexOptInfo* index, RelOptInfo* queried,
                                 const QueryColumns& node_columns, List* indexes, List** values)
    : root_(root), index_(index), values_(values), columns_(root, index->rel, indexes),
      matcher_(root, index, values) {
    for (Node* const written : pg::items<Node>(node_columns.expressions()))
        columns_.add(pg::for_child(root, written, index->rel, queried));
}

// Clauses without columns first, as a plan would test them before it scans. A partition's bounds
// make no clause needless: a snapshot from before ATTACH sees rows outside them, and the relation
// cache can hold bounds that have since widened.
Rejection SourceCondition::match() {
    List* const clauses = in_evaluation_order(root_, index_->indrestrictinfo);
    for (const bool pseudoconstant : {true, false}) {
        for (RestrictInfo* const clause : pg::items<RestrictInfo>(clauses)) {
            if (clause->pseudoconstant != pseudoconstant || matcher_.add(clause))
                continue;
            matcher_.add_implied(clause);
            Node* const tree = columns_.rewrite(reinterpret_cast<Node*>(clause->clause));
            if (tree == nullptr)
                return {"a clause is volatile, has a subquery or is nested too deeply",
                        clause->clause, simplify_hint};
            row_conditions_ = lappend(row_conditions_, tree);
            row_clauses_ = lappend(row_clauses_, clause);
            // The clause may be what keeps rows from a later value that would fail, so any clause
            // with such a value has to wait for its turn on the rows too.
            matcher_.refuse_risky_values();
        }
    }
    *values_ = list_concat_unique(*values_, columns_.parameters());
    return nullptr;
}

TablePlan SourceCondition::table_plan(std::span<const JoinFilter> join_filters) const {
    return {.table = planner_rt_fetch(index_->rel->relid, root_)->relid,
            .index = index_->indexoid,
            .condition = matcher_.condition(),
            .index_clauses = as_written(matcher_.clauses()),
            .row_conditions = row_conditions_,
            .row_clauses = as_written(row_clauses_),
            .join_filters = join_filters};
}

SourcePlan plan_sources(PlannerInfo* root, List* tables, List** values,
                        const SourcePlanner& planner) {
    SourcePlan total;
    for (RelOptInfo* const table : pg::items<RelOptInfo>(tables)) {
        const SourcePlan source = plan_source(root, table, values, planner);
        if (source.rejection)
            return source;
        total.tables.add(source.tables.items().front());
        total.fixed_cost += source.fixed_cost;
        total.divisible_cost += source.divisible_cost;
        total.partials += source.partials;
        total.combining += source.combining;
        total.pages_read += source.pages_read;
    }
    return total;
}

} // namespace plwah::planner
