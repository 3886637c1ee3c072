#include "planner/scan/order.h"

#include "pg/list.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "access/stratnum.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/spccache.h"
}

#include <bit>
#include <cmath>

namespace plwah::planner {

namespace {

// For a cursor, or a LIMIT whose value is not known.
constexpr double guessed_first_round = 64;
constexpr double max_first_round = 1 << 20;

// Making a row's sort keys, copying them and sorting it among the others of its round.
constexpr double time_to_order_row = 300;

// The LIMIT of a query with aggregates counts groups, and PlwahAggregate finds those more quickly.
// It also finds min and max, for each of which PostgreSQL tries a subquery with LIMIT 1 that has
// only its target's name to tell it by.
bool is_for_aggregates(const Query& query) {
    const char* const name =
        query.targetList != NIL ? linitial_node(TargetEntry, query.targetList)->resname : nullptr;
    return query.hasAggs || query.groupClause != NIL || query.groupingSets != NIL ||
           (name != nullptr && strcmp(name, "agg_target") == 0);
}

// PostgreSQL's own code says whether a column gives a pathkey, if the column is presented to it as
// an ordered index. That covers expressions, collations and the columns of partitions.
bool gives_pathkey(PlannerInfo* root, const IndexOptInfo* index, SortKey key, PathKey* pathkey) {
    IndexOptInfo column = *index;
    column.ncolumns = column.nkeycolumns = 1;
    column.indextlist = list_make1(list_nth(index->indextlist, key.attribute));
    column.opcintype += key.attribute;
    column.indexcollations += key.attribute;
    column.sortopfamily = &pathkey->pk_opfamily;
    column.reverse_sort = &key.descending;
    column.nulls_first = &key.nulls_first;
    return list_member_ptr(build_index_pathkeys(root, &column, ForwardScanDirection), pathkey);
}

std::optional<SortKey> sort_key_for(PlannerInfo* root, const IndexOptInfo* index,
                                    PathKey* pathkey) {
    for (Attribute attribute = 0; attribute < index->nkeycolumns; ++attribute) {
        const Oid type = index->opcintype[attribute];
        const Oid family = pathkey->pk_opfamily;
        const Oid less = get_opfamily_member(family, type, type, BTLessStrategyNumber);
        if (!OidIsValid(less) || has_elements(index, attribute) ||
            !OidIsValid(get_opfamily_member(family, type, type, BTEqualStrategyNumber)) ||
            get_op_opfamily_strategy(less, index->opfamily[attribute]) !=
                static_cast<int>(Strategy::less))
            continue;
        for (const bool descending : {false, true})
            if (const SortKey key{less, attribute, descending, pathkey->pk_nulls_first};
                gives_pathkey(root, index, key, pathkey))
                return key;
    }
    return std::nullopt;
}

// The quicker of a walk along the first key and a pick from all the rows that match.
Cost cost_round(const CostModel& model, const ConditionCost& condition, Attribute key,
                double tuples, double rows) {
    const double matches = clamp_row_est(condition.selectivity * tuples);
    const Selectivity slice = std::min(1.5 * rows / matches, 1.0);
    Cost tests = 0;
    for (AttributeMask rest = condition.attributes & ~mask_of(key); rest != 0; rest &= rest - 1)
        tests += model.test_values(std::countr_zero(rest), slice * tuples);
    const Cost keys = model.read_bitmaps(key, slice);
    return std::min(keys + tests,
                    condition.bitmaps + std::min(keys, model.test_values(key, matches)));
}

// As for a B-tree, between scattered fetches and those of a key that follows the heap's order.
Cost cost_ordered_fetch(PlannerInfo* root, IndexOptInfo* index, Attribute key, double rows) {
    double random_cost;
    double sequential_cost;
    get_tablespace_page_costs(index->rel->reltablespace, &random_cost, &sequential_cost);
    const double pages = index_pages_fetched(rows, index->rel->pages, index->pages, root);
    const Cost in_order = std::min<double>(pages, index->rel->pages) * sequential_cost;
    return in_order + heap_extent(root, index, key, 0) * (pages * random_cost - in_order);
}

// Making one row from row values, beyond its sort keys. Infinite if some are lacking.
Cost cost_outputs(const CostModel& model, const ScanOrder& order,
                  std::span<const Attribute> outputs) {
    const std::span<const SortKey> keys = order.keys.items();
    const auto has_values = [&](Attribute attribute) { return model.has_row_values(attribute); };
    if (!std::ranges::all_of(outputs, has_values) ||
        !std::ranges::all_of(keys, has_values, &SortKey::attribute))
        return INFINITY;
    Cost cost = 0;
    for (const Attribute attribute : outputs)
        if (std::ranges::count(keys, attribute, &SortKey::attribute) == 0)
            cost += model.seek_values(attribute, 1);
    return cost;
}

} // namespace

ScanOrder find_order(PlannerInfo* root, IndexOptInfo* index) {
    ScanOrder order;
    if (root->tuple_fraction <= 0 || is_for_aggregates(*root->parse))
        return order;
    for (PathKey* const pathkey : pg::items<PathKey>(root->query_pathkeys)) {
        const std::optional<SortKey> key = sort_key_for(root, index, pathkey);
        if (!key)
            break;
        order.pathkeys = lappend(order.pathkeys, pathkey);
        order.keys.add(*key);
    }
    return order;
}

OrderCost cost_order(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                     const ConditionCost& condition, const ScanOrder& order,
                     std::optional<std::span<const Attribute>> outputs) {
    const Attribute key = order.keys.items().front().attribute;
    const double tuples = std::max(index->rel->tuples, 1.0);
    const double matches = clamp_row_est(condition.selectivity * tuples);
    const double limit = root->tuple_fraction >= 1 ? root->tuple_fraction : guessed_first_round;
    // A filter discards some of the rows, and a few to spare save a round if some are dead.
    const double needed = limit * std::max(matches / clamp_row_est(index->rel->rows), 1.0);
    const double first_round = std::min(std::ceil(needed * 1.05) + 2, max_first_round);

    Cost per_row = CostModel::of_time(time_to_order_row) + model.map_rows(1);
    Cost long_values = 0;
    for (const SortKey& each : order.keys.items()) {
        per_row += model.has_row_values(each.attribute) ? model.seek_values(each.attribute, 1)
                                                        : cpu_tuple_cost;
        long_values += model.fetch_oversized(each.attribute, matches);
    }

    // Strings are looked up row by row, which can take longer than fetching the rows.
    const Cost outputs_per_row = outputs ? cost_outputs(model, order, *outputs) : INFINITY;
    const double first_rows = std::min(needed, matches);
    // A scan does not open the ledger of change tracking for just a few rows.
    constexpr double few_rows = 32;
    const double unread =
        first_rows < few_rows ? index->rel->allvisfrac : 1 - model.unsettled_share();
    const bool is_index_only =
        first_rows * outputs_per_row < cost_ordered_fetch(root, index, key, first_rows) * unread;
    const double heap_share = is_index_only ? 1 - unread : 1;
    per_row += is_index_only ? outputs_per_row : 0;

    // The first fetches find no page cached by earlier ones. The planner spreads that saving over
    // all the rows, which would flatter a scan that has to discard many for each that it returns.
    const double discarded = std::max(first_rows - limit, 0.0);
    return {.first_round = first_round,
            .is_index_only = is_index_only,
            .startup =
                condition.ranks + long_values +
                cost_round(model, condition, key, tuples, first_round) +
                (discarded > 0 ? cost_ordered_fetch(root, index, key, discarded) * heap_share : 0),
            .run = condition.bitmaps + matches * per_row +
                   cost_ordered_fetch(root, index, key, matches) * heap_share};
}

} // namespace plwah::planner
