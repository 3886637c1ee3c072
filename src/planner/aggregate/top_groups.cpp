#include "planner/aggregate/top_groups.h"

extern "C" {
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

// With more, too few groups would be left out to pay for the heap.
constexpr std::int64_t max_top_groups = 10000;

// For a LIMIT or an OFFSET that is a small constant.
std::optional<std::int64_t> small_count(Node* count) {
    if (count == nullptr || !IsA(count, Const) || castNode(Const, count)->constisnull)
        return std::nullopt;
    const std::int64_t value = DatumGetInt64(castNode(Const, count)->constvalue);
    return 0 <= value && value <= max_top_groups ? std::optional(value) : std::nullopt;
}

// Whether each group becomes one row of the sort, and makes no difference otherwise.
bool sorts_each_group(const PlannerInfo* root) {
    const Query& query = *root->parse;
    return query.sortClause != NIL && query.havingQual == nullptr && query.distinctClause == NIL &&
           !query.hasWindowFuncs && !query.hasTargetSRFs &&
           !contain_volatile_functions(reinterpret_cast<Node*>(root->processed_tlist));
}

} // namespace

TopGroups find_top_groups(const PlannerInfo* root, const AggregateShape& shape) {
    const Query& query = *root->parse;
    const std::optional<std::int64_t> limit = small_count(query.limitCount);
    const std::optional<std::int64_t> offset =
        query.limitOffset != nullptr ? small_count(query.limitOffset) : 0;
    if (!limit || !offset || !sorts_each_group(root))
        return {};
    SortGroupClause* const first = linitial_node(SortGroupClause, query.sortClause);
    if (get_opcode(first->sortop) != F_INT8GT)
        return {};
    const Node* const sorted = get_sortgroupclause_expr(first, root->processed_tlist);
    const AggregateQuery aggregates = shape.query();
    const auto keys = static_cast<int>(aggregates.grouping_columns.size());
    for (int call = 0; call < std::ssize(aggregates.calls) && keys > 0; ++call)
        if (aggregates.calls[call].function == AggregateCall::Function::count &&
            equal(list_nth(shape.outputs(), keys + call), sorted))
            return {static_cast<int>(*limit + *offset), aggregates.calls[call].spec};
    return {};
}

} // namespace plwah::planner
