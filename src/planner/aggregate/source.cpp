#include "planner/aggregate/source.h"

#include "pg/list.h"
#include "planner/aggregate/cost.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "optimizer/clauses.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

bool is_in_key_order(const IndexOptInfo* index, std::span<const Attribute> attributes,
                     const StateSpec& spec) {
    if (!spec.is_extreme() || spec.column == StateSpec::none)
        return false;
    const Attribute attribute = attributes[spec.column];
    return static_cast<int>(attribute) < index->nkeycolumns &&
           (!OidIsValid(index->indexcollations[attribute]) ||
            index->indexcollations[attribute] == spec.collation) &&
           get_op_opfamily_strategy(spec.less, index->opfamily[attribute]) ==
               static_cast<int>(Strategy::less);
}

} // namespace

SourcePlan AggregateSourcePlanner::plan_with(IndexOptInfo* index, List** values) const {
    SourceCondition condition(root_, index, queried_, shape_.columns(), list_make1(index), values);
    Columns found;
    const pg::Array<Attribute>& attributes = found.attributes;
    List* const expressions = condition.columns().expressions();
    Node* const unnest =
        expressions != NIL && unnested_array(static_cast<Node*>(linitial(expressions))) != nullptr
            ? static_cast<Node*>(linitial(expressions))
            : nullptr;
    const std::optional<Attribute> unnested =
        unnest != nullptr ? find_unnested_column(index, unnest) : std::nullopt;
    if (unnest != nullptr && !unnested)
        return {.rejection = {"the index does not have the elements of an array",
                              unnested_array(unnest),
                              "List it in the index with the class plwah_array_ops."}};
    if (!find_attributes(index, condition.columns(), found, values))
        return {.rejection = "a grouping column or an aggregate's argument is not in the index"};
    if (const Rejection rejection = condition.match())
        return {.rejection = rejection};
    if (!find_attributes(index, condition.columns(), found, values))
        return {.rejection = "the index cannot evaluate a clause"};
    condition.add_row_clauses(shape_.element_clauses(), shape_.element_conditions());

    const AggregateQuery query = shape_.query();
    pg::Array<bool> in_key_order;
    for (const StateSpec& spec : query.specs)
        in_key_order.add(is_in_key_order(index, attributes.items(), spec));
    AttributeMask tested = 0;
    const auto condition_of = [&](const Matcher* matcher) {
        tested |= matcher != nullptr ? matcher->tested_elements() : 0;
        return matcher != nullptr ? matcher->condition() : Condition{};
    };
    List* filters = NIL;
    pg::Array<Condition> filter_conditions;
    for (Node* const written : pg::items<Node>(shape_.written_filters())) {
        Matcher* const filter = match_filter(index, condition, written, values);
        filters = lappend(filters, filter);
        filter_conditions.add(condition_of(filter));
    }
    List* tests = NIL;
    pg::Array<Condition> test_conditions;
    for (List* const matchers : pg::items<List>(found.tests)) {
        for (const int truth : {0, 1})
            test_conditions.add(condition_of(
                matchers != NIL ? static_cast<Matcher*>(list_nth(matchers, truth)) : nullptr));
        tests = list_concat(tests, matchers);
    }
    const pg::Array<JoinFilter> join_filters = joins_.filters_for(index);

    SourcePlan plan = cost_source(root_, {.index = index,
                                          .query = query,
                                          .columns = shape_.columns(),
                                          .attributes = attributes.items(),
                                          .in_key_order = in_key_order.items(),
                                          .condition = condition.matcher(),
                                          .filters = filters,
                                          .tests = tests,
                                          .unnested = unnested,
                                          .row_conditions = condition.row_conditions(),
                                          .joins = joins_,
                                          .join_filters = join_filters.items()});
    TablePlan table = condition.table_plan(join_filters.items());
    table.attributes = attributes.items();
    table.derived = found.derived;
    table.in_key_order = in_key_order.items();
    table.filters = filter_conditions.items();
    table.tests = test_conditions.items();
    table.tested = tested;
    plan.tables.add(table);
    return plan;
}

// Of the columns that have been added since the last call.
bool AggregateSourcePlanner::find_attributes(IndexOptInfo* index, const QueryColumns& columns,
                                             Columns& found, List** values) const {
    for (int column = found.attributes.size(); column < list_length(columns.expressions());
         ++column) {
        auto* const expression = static_cast<Node*>(list_nth(columns.expressions(), column));
        std::optional<Attribute> attribute = shape_.columns().is_joined(column)
                                                 ? joined_attribute
                                                 : find_stored_column(index, expression);
        if (!attribute) {
            attribute = find_unnested_column(index, expression);
            found.derived = lappend(found.derived, expression);
        }
        List* tests = NIL;
        if (!attribute) {
            for (const bool truth : {false, true})
                tests = lappend(tests, match_lone_test(root_, index, expression, truth, values));
            if (list_member_ptr(tests, nullptr))
                return false;
        }
        found.attributes.add(attribute.value_or(tested_attribute));
        found.tests = lappend(found.tests, tests);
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
