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

List* as_written(List* clauses) {
    List* written = NIL;
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(clauses))
        written = lappend(written, without_placeholders(reinterpret_cast<Node*>(clause->clause)));
    return written;
}

class IndexSource {
  public:
    IndexSource(PlannerInfo* root, IndexOptInfo* index, RelOptInfo* queried,
                const AggregateShape& shape, List** values)
        : root_(root), table_(index->rel), queried_(queried), index_(index), shape_(shape),
          values_(values), columns_(root, table_, list_make1(index)),
          condition_(root, index, values) {}

    SourcePlan plan() {
        if (!covers_query(index_))
            return {.rejection = uncovered_query(index_)};
        for (Node* const written : pg::items<Node>(shape_.columns().expressions()))
            columns_.add(translated(written));
        if (!find_attributes())
            return {.rejection =
                        "a grouping column or an aggregate's argument is not in the index"};
        if (!match_condition())
            return {.rejection = {"a clause is volatile, has a subquery or is nested too deeply",
                                  llast_node(RestrictInfo, row_clauses_)->clause, simplify_hint}};
        if (!find_attributes())
            return {.rejection = "the index cannot evaluate a clause"};
        *values_ = list_concat_unique(*values_, columns_.parameters());

        const AggregateQuery query = shape_.query();
        pg::PackedArray<bool> in_key_order;
        for (const Measure& measure : query.measures)
            in_key_order.add(is_in_key_order(measure));
        List* filters = NIL;
        List* filter_steps = NIL;
        for (Node* const written : pg::items<Node>(shape_.written_filters())) {
            Matcher* const filter = match_filter(written);
            filters = lappend(filters, filter);
            filter_steps = lappend(filter_steps, filter != nullptr ? filter->steps() : nullptr);
        }

        SourcePlan plan = cost_source(root_, {.index = index_,
                                              .query = query,
                                              .attributes = attributes_.items(),
                                              .in_key_order = in_key_order.items(),
                                              .condition = condition_,
                                              .filters = filters,
                                              .row_conditions = row_conditions_});
        List* const relations =
            list_make2_oid(planner_rt_fetch(table_->relid, root_)->relid, index_->indexoid);
        plan.fields = list_concat(
            list_make4(relations, attributes_.to_node(), in_key_order.to_node(), row_conditions_),
            list_make4(condition_.steps(), filter_steps, as_written(condition_.clauses()),
                       as_written(row_clauses_)));
        return plan;
    }

  private:
    Node* translated(Node* expression) const {
        return pg::for_child(root_, expression, table_, queried_);
    }

    // Of the columns that have been added since the last call.
    bool find_attributes() {
        for (Node* const expression :
             pg::items<Node>(list_copy_tail(columns_.expressions(), attributes_.size()))) {
            const std::optional<Attribute> attribute = find_stored_column(index_, expression);
            if (!attribute)
                return false;
            attributes_.add(*attribute);
        }
        return true;
    }

    bool is_in_key_order(const Measure& measure) const {
        if (!measure.is_extreme() || measure.column == Measure::none)
            return false;
        const Attribute attribute = attributes_.items()[measure.column];
        return static_cast<int>(attribute) < index_->nkeycolumns &&
               (!OidIsValid(index_->indexcollations[attribute]) ||
                index_->indexcollations[attribute] == measure.collation) &&
               get_op_opfamily_strategy(measure.less, index_->opfamily[attribute]) ==
                   static_cast<int>(Strategy::less);
    }

    // Clauses without columns first, as a plan would test them before it scans. A partition's
    // bounds make no clause needless: a snapshot from before ATTACH sees rows outside them, and the
    // relation cache can hold bounds that have since widened.
    bool match_condition() {
        List* const clauses = in_evaluation_order(root_, index_->indrestrictinfo);
        for (const bool pseudoconstant : {true, false})
            for (RestrictInfo* const clause : pg::items<RestrictInfo>(clauses))
                if (clause->pseudoconstant == pseudoconstant && !condition_.add(clause) &&
                    !test_on_rows(clause))
                    return false;
        return true;
    }

    // The clause may be what keeps rows from a later value that would fail, so any clause with such
    // a value has to wait for its turn on the rows too.
    bool test_on_rows(RestrictInfo* clause) {
        condition_.add_implied(clause);
        Node* const tree = columns_.rewrite(reinterpret_cast<Node*>(clause->clause));
        row_conditions_ = lappend(row_conditions_, tree);
        row_clauses_ = lappend(row_clauses_, clause);
        condition_.refuse_risky_values();
        return tree != nullptr;
    }

    // Null if the FILTER can only be tested on rows. As a predicate it is applied ahead of the
    // conditions on rows, and to the keys of rows that row-level security hides.
    Matcher* match_filter(Node* written) const {
        if (row_conditions_ != NIL ||
            (root_->qual_security_level > 0 && contain_leaked_vars(written)))
            return nullptr;
        auto* const filter = new (palloc(sizeof(Matcher))) Matcher(root_, index_, values_);
        return filter->add_filter(reinterpret_cast<Expr*>(translated(written)), condition_)
                   ? filter
                   : nullptr;
    }

    PlannerInfo* root_;
    RelOptInfo* table_;
    RelOptInfo* queried_;
    IndexOptInfo* index_;
    const AggregateShape& shape_;
    List** values_;
    QueryColumns columns_;
    pg::PackedArray<Attribute> attributes_;
    Matcher condition_;
    List* row_clauses_ = NIL;    // of RestrictInfo
    List* row_conditions_ = NIL; // the same, over the columns
};

} // namespace

SourcePlan plan_source(PlannerInfo* root, RelOptInfo* table, RelOptInfo* queried,
                       const AggregateShape& shape, List** values) {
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
