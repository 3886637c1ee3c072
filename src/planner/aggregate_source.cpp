#include "planner/aggregate_source.h"

#include "pg/list.h"
#include "planner/aggregate_cost.h"
#include "planner/tables.h"

extern "C" {
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

// The planner finishes a plan by removing its placeholders, but does not look into custom_private.
Node* without_placeholders(Node* node) {
    if (IsA(node, PlaceHolderVar))
        return without_placeholders(
            reinterpret_cast<Node*>(castNode(PlaceHolderVar, node)->phexpr));
    return pg::map_children(node, [](Node* child) { return without_placeholders(child); });
}

class IndexSource {
  public:
    IndexSource(PlannerInfo* root, IndexOptInfo* index, RelOptInfo* queried, AggregateShape& shape,
                List** values)
        : root_(root), table_(index->rel), queried_(queried), index_(index), shape_(shape),
          values_(values), condition_(root, index, values) {}

    SourcePlan plan() {
        if (!covers_query(index_))
            return {.rejection = "the query does not imply the index's predicate"};
        if (!match_columns())
            return {.rejection =
                        "a grouping column or an aggregate's argument is not in the index"};
        if (!match_condition())
            return {.rejection = "the index cannot evaluate a clause"};
        if (!match_filters())
            return {.rejection = "the index cannot evaluate a FILTER"};

        SourcePlan plan =
            cost_source(root_, index_, shape_.query(), attributes_.items(), condition_, filters_);
        List* filter_steps = NIL;
        for (const Matcher* const filter : pg::items<Matcher>(filters_))
            filter_steps = lappend(filter_steps, filter->steps());
        List* const relations =
            list_make2_oid(planner_rt_fetch(table_->relid, root_)->relid, index_->indexoid);
        plan.fields = list_make5(relations, attributes_.to_node(), condition_.steps(), filter_steps,
                                 written_clauses());
        return plan;
    }

  private:
    Node* translated(Node* expression) const {
        return pg::for_child(root_, expression, table_, queried_);
    }

    bool match_columns() {
        const AggregateQuery query = shape_.query();
        for (Node* const written : pg::items<Node>(shape_.column_expressions())) {
            const int number = attributes_.size();
            const QueryColumn& column = query.columns[number];
            Node* const expression = translated(written);
            std::optional<Attribute> attribute =
                find_column(index_, expression, column.less, column.collation);
            const bool same_order =
                attribute && get_op_opfamily_strategy(column.less, index_->opfamily[*attribute]) ==
                                 static_cast<int>(Strategy::less);
            if (!attribute && !(attribute = find_column(index_, expression)))
                return false;
            attributes_.add(*attribute);
            for (std::size_t measure = 0; measure < query.measures.size() && !same_order; ++measure)
                if (query.measures[measure].column == number && query.measures[measure].extremes())
                    shape_.read_every_value(measure);
        }
        return true;
    }

    // Clauses without columns first, as a plan would test them before it scans. A partition's
    // bounds make no clause needless: a snapshot from before ATTACH sees rows outside them, and the
    // relation cache can hold bounds that have since widened.
    bool match_condition() {
        List* const clauses = in_evaluation_order(root_, index_->indrestrictinfo);
        for (const bool pseudoconstant : {true, false})
            for (RestrictInfo* const clause : pg::items<RestrictInfo>(clauses))
                if (clause->pseudoconstant == pseudoconstant && !condition_.add(clause))
                    return false;
        return true;
    }

    bool match_filters() {
        for (Node* const written : pg::items<Node>(shape_.filters())) {
            // The index compares with the keys of rows that row-level security hides, too.
            if (root_->qual_security_level > 0 && contain_leaked_vars(written))
                return false;
            auto* const filter = new (palloc(sizeof(Matcher))) Matcher(root_, index_, values_);
            if (!filter->add_filter(reinterpret_cast<Expr*>(translated(written)), condition_))
                return false;
            filters_ = lappend(filters_, filter);
        }
        return true;
    }

    List* written_clauses() const {
        List* clauses = NIL;
        for (const RestrictInfo* const clause : pg::items<RestrictInfo>(condition_.clauses()))
            clauses =
                lappend(clauses, without_placeholders(reinterpret_cast<Node*>(clause->clause)));
        return clauses;
    }

    PlannerInfo* root_;
    RelOptInfo* table_;
    RelOptInfo* queried_;
    IndexOptInfo* index_;
    AggregateShape& shape_;
    List** values_;
    pg::PackedArray<Attribute> attributes_;
    Matcher condition_;
    List* filters_ = NIL; // of Matcher
};

} // namespace

SourcePlan plan_source(PlannerInfo* root, RelOptInfo* table, RelOptInfo* queried,
                       AggregateShape& shape, List** values) {
    List* const indexes = plwah_indexes(table);
    if (indexes == NIL)
        return {.rejection = "a partition or child table has no plwah index"};
    if (const char* const rejection = table_rejection(root, table))
        return {.rejection = rejection};

    const auto total = [](const SourcePlan& plan) { return plan.fixed_cost + plan.divisible_cost; };
    SourcePlan best;
    List* best_values = NIL;
    for (IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes)) {
        List* with_own = list_length(indexes) > 1 ? list_copy(*values) : *values;
        const SourcePlan plan = IndexSource(root, index, queried, shape, &with_own).plan();
        if (best.fields == NIL || (plan.fields != NIL && total(plan) < total(best))) {
            best = plan;
            best_values = with_own;
        }
    }
    *values = best_values;
    return best;
}

} // namespace plwah::planner
