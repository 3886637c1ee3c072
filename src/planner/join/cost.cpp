#include "planner/join/cost.h"

#include "cost/join_filter.h"
#include "pg/list.h"
#include "pg/plan/joins.h"
#include "query/join/hash_table.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
}

#include <cmath>

namespace plwah::planner {

namespace {

// In nanoseconds.
constexpr double time_to_keep_value = 15;
constexpr double time_to_compare_keys = 20;
constexpr double time_to_find_integer = 3;
constexpr double time_to_take_match = 8;
constexpr double time_to_spill_row = 500;

bool has_integer_key(const PlannedJoin& join) {
    return join.keys.size() == 1 && compares_integers(join.keys.items().front().compare);
}

double time_to_search(const PlannedJoin& join) {
    return has_integer_key(join) ? time_to_find_integer
                                 : time_to_compare_keys * std::log2(join.star.side->rows + 1);
}

// How many rows the join makes of one.
double yield_of(const PlannedJoin& join) {
    return join.star.result->rows / std::max(join.star.input->rows, 1.0);
}

// How many rows of the side have a probe's key. The join's other clauses are tested on them all.
double matches_per_probe(PlannerInfo* root, const PlannedJoin& join) {
    if (join.match_clauses == NIL && join.other_clauses == NIL)
        return join.star.kind == JoinKind::anti ? std::max(1 - yield_of(join), 0.0)
                                                : yield_of(join);
    double matches = join.star.side->rows;
    SpecialJoinInfo* const info = pg::inner_join_info(join.star.input, join.star.side);
    for (const KeyClause* const key : pg::items<KeyClause>(join.key_clauses))
        matches *=
            clause_selectivity(root, reinterpret_cast<Node*>(key->clause), 0, JOIN_INNER, info);
    return join.star.kind == JoinKind::inner ? std::max(matches, yield_of(join)) : matches;
}

} // namespace

SidesCost cost_sides(const JoinPlan& plan, List* paths) {
    SidesCost cost;
    for (int at = 0; at < list_length(paths); ++at) {
        const auto& join = *static_cast<PlannedJoin*>(list_nth(plan.joins(), at));
        const auto& path = *static_cast<Path*>(list_nth(paths, at));
        const int values = list_length(join.outputs);
        const double memory = path.rows * (path.pathtarget->width + JoinHashTable::memory_per_row +
                                           2.0 * sizeof(Datum) * values);
        const double parts = std::ceil(memory / static_cast<double>(get_hash_memory_limit()));
        const double time = time_to_keep_value * values + time_to_search(join);
        cost.load += path.total_cost + path.rows * cpu_tuple_cost +
                     path.rows * CostModel::of_time(
                                     parts > 1 ? time_to_spill_row + time * cost.passes : time);
        cost.passes *= std::max(parts, 1.0);
        cost.are_parallel_safe = cost.are_parallel_safe && path.parallel_safe;
    }
    return cost;
}

JoinCost cost_joins(PlannerInfo* root, const JoinPlan& plan, std::span<const JoinFilter> filters,
                    const CostModel& model, double table_rows, Cost per_row, Cost call,
                    ConditionCost& condition) {
    JoinCost cost{.rows = condition.selectivity * table_rows};
    int looked_up = 0;
    // The look-ups come after all filters, so their rows shrink with each filter that is added.
    for (std::size_t at = 0; at < filters.size(); ++at) {
        const auto& join = *static_cast<PlannedJoin*>(list_nth(plan.joins(), static_cast<int>(at)));
        const double matches = matches_per_probe(root, join);
        const double matching = std::min(matches, 1.0);
        const double passing = join.star.kind == JoinKind::anti ? 1 - matching : matching;
        const double source_rows = condition.selectivity * table_rows;
        Cost look_ups =
            cost.rows *
            (call + CostModel::of_time(time_to_search(join)) +
             matches * (call + CostModel::of_time(matches > 1 ? time_to_take_match : 0)));

        bool is_finished = false;
        if (filters[at].key != JoinFilter::none) {
            const Attribute attribute = filters[at].comparison.attribute;
            const JoinedRows joined{.column = model.column(attribute),
                                    .segment_rows = model.segment_rows(),
                                    .rows = source_rows / model.scale(),
                                    .time_per_row = CostModel::time_of(per_row + call),
                                    .earlier_look_ups = looked_up,
                                    .keys = join.star.side->rows / std::max(matches, 1.0),
                                    .passing = passing,
                                    .is_decided = join.join().only_tests_one_key() &&
                                                  (matches <= 1 || join.join().needs_one_match())};
            if (joined.should_filter()) {
                cost.filtered |= JoinMask{1} << at;
                is_finished = joined.is_decided;
                condition.ranks += model.in_all_segments(joined.time_to_find_keys());
                // It is taken because it is quicker, and so is charged no more than it saves.
                condition.bitmaps += std::min(
                    model.read_bitmaps(attribute, std::min(passing, 1 - passing)),
                    model.in_all_segments(joined.time_saved() - joined.time_to_find_keys()));
                condition.attributes |= mask_of(attribute);
                condition.selectivity *= passing;
                condition.excluded[attribute] = 1 - (1 - condition.excluded[attribute]) * passing;
                cost.look_ups *= passing;
                look_ups = cost.rows * passing * (call + CostModel::of_time(time_to_search(join))) +
                           cost.rows * matches * call;
            }
        }
        if (!is_finished) {
            ++looked_up;
            cost.look_ups += look_ups;
            cost.trees = list_concat(cost.trees, join.join().trees());
            QualCost tests;
            cost_qual_eval(&tests, list_concat_copy(join.match_clauses, join.other_clauses), root);
            cost.look_ups += cost.rows * std::max(matches - 1, 0.0) * tests.per_tuple;
        }
        cost.rows *= yield_of(join);
    }
    return cost;
}

} // namespace plwah::planner
