#include "planner/aggregate_source.h"

#include "pg/list.h"
#include "planner/aggregate_cost.h"

extern "C" {
#include "optimizer/clauses.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

bool is_in_key_order(const IndexOptInfo* index, std::span<const Attribute> attributes,
                     const Measure& measure) {
    if (!measure.is_extreme() || measure.column == Measure::none)
        return false;
    const Attribute attribute = attributes[measure.column];
    return static_cast<int>(attribute) < index->nkeycolumns &&
           (!OidIsValid(index->indexcollations[attribute]) ||
            index->indexcollations[attribute] == measure.collation) &&
           get_op_opfamily_strategy(measure.less, index->opfamily[attribute]) ==
               static_cast<int>(Strategy::less);
}

} // namespace

SourcePlan AggregateSourcePlanner::plan_with(IndexOptInfo* index, List** values) const {
    SourceCondition condition(root_, index, queried_, shape_.columns(), list_make1(index), values);
    pg::PackedArray<Attribute> attributes;
    if (!find_attributes(index, condition.columns(), attributes))
        return {.rejection = "a grouping column or an aggregate's argument is not in the index"};
    if (const Rejection rejection = condition.match())
        return {.rejection = rejection};
    if (!find_attributes(index, condition.columns(), attributes))
        return {.rejection = "the index cannot evaluate a clause"};

    const AggregateQuery query = shape_.query();
    pg::PackedArray<bool> in_key_order;
    for (const Measure& measure : query.measures)
        in_key_order.add(is_in_key_order(index, attributes.items(), measure));
    List* filters = NIL;
    List* filter_steps = NIL;
    for (Node* const written : pg::items<Node>(shape_.written_filters())) {
        Matcher* const filter = match_filter(index, condition, written, values);
        filters = lappend(filters, filter);
        filter_steps = lappend(filter_steps, filter != nullptr ? filter->steps() : nullptr);
    }
    const pg::PackedArray<JoinFilter> join_filters = joins_.filters_for(index);

    SourcePlan plan = cost_source(root_, {.index = index,
                                          .query = query,
                                          .columns = shape_.columns(),
                                          .attributes = attributes.items(),
                                          .in_key_order = in_key_order.items(),
                                          .condition = condition.matcher(),
                                          .filters = filters,
                                          .row_conditions = condition.row_conditions(),
                                          .joins = joins_,
                                          .join_filters = join_filters.items()});
    plan.fields =
        list_concat(condition.pack(join_filters),
                    list_make3(attributes.to_node(), in_key_order.to_node(), filter_steps));
    return plan;
}

// Of the columns that have been added since the last call.
bool AggregateSourcePlanner::find_attributes(IndexOptInfo* index, const QueryColumns& columns,
                                             pg::PackedArray<Attribute>& attributes) const {
    for (int column = attributes.size(); column < list_length(columns.expressions()); ++column) {
        const std::optional<Attribute> attribute =
            shape_.columns().is_joined(column)
                ? joined_attribute
                : find_stored_column(index,
                                     static_cast<Node*>(list_nth(columns.expressions(), column)));
        if (!attribute)
            return false;
        attributes.add(*attribute);
    }
    return true;
}

// Null if the FILTER can only be tested on rows. As a predicate it is applied ahead of the
// conditions on rows and of the joins, and to the keys of rows that row-level security hides.
Matcher* AggregateSourcePlanner::match_filter(IndexOptInfo* index, const SourceCondition& condition,
                                              Node* written, List** values) const {
    if (condition.row_conditions() != NIL || !shape_.columns().is_own(written) ||
        (root_->qual_security_level > 0 && contain_leaked_vars(written)))
        return nullptr;
    auto* const filter = new (palloc(sizeof(Matcher))) Matcher(root_, index, values);
    if (joins_.joins() != NIL)
        filter->refuse_risky_values();
    auto* const clause =
        reinterpret_cast<Expr*>(pg::for_child(root_, written, index->rel, queried_));
    return filter->add_filter(clause, condition.matcher()) ? filter : nullptr;
}

} // namespace plwah::planner
