#include "planner/aggregate_cost.h"

#include "pg/list.h"
#include "planner/costs.h"
#include "query/aggregate/group_table.h"
#include "query/aggregate/segment_partials.h"
#include "query/selection/work_time.h"
#include "query/vector/expression.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
}

#include <bit>
#include <cmath>

namespace plwah::planner {

namespace {

using am::CostModel;

// In units of cpu_operator_cost.
constexpr double operators_per_intersected_row = 0.1;
constexpr double operators_per_sought_key = 12;
constexpr double operators_per_partial = 12;
constexpr double operators_per_partial_key = 3;
constexpr double operators_per_partial_state = 4;

// In nanoseconds, for each row.
constexpr double time_to_run_loop = 1.5;
constexpr double time_to_hash_row = 10;
constexpr double time_to_call_function = 25;
constexpr double time_to_place_row = 5; // in a column that is made from bitmaps
constexpr double time_to_code_pending_value = 30;

// A cost, as the processes of a parallel plan bear it.
struct SplitCost {
    Cost repeated = 0;
    Cost divisible = 0;

    Cost total() const { return repeated + divisible; }

    void add(Cost cost, double repeated_share) {
        repeated += cost * repeated_share;
        divisible += cost * (1 - repeated_share);
    }
    void add(const SplitCost& other) {
        repeated += other.repeated;
        divisible += other.divisible;
    }
};

class AggregationCost {
  public:
    AggregationCost(PlannerInfo* root, const MatchedSource& source, const CostModel& model,
                    const am::ConditionCost& where)
        : root_(root), source_(source), query_(source.query), model_(model), where_(where),
          rows_(clamp_row_est(where.selectivity * source.index->rel->tuples)),
          stored_counts_(source.index->rel->allvisfrac == 1 && !model.has_dead_rows()) {}

    SplitCost estimate() {
        for (const GroupingSet set : query_.sets)
            add_set(set);
        if (!has_pass_)
            return cost_;
        decoded_ |= attributes_read(source_.attributes, source_.row_conditions);
        cost_.add(read_columns(coded_ | decoded_, decoded_));
        for (List* const trees : {source_.row_conditions, evaluated_})
            for (Expr* const tree : pg::items<Expr>(trees))
                cost_.divisible += rows_ * cost_per_row(tree);
        return cost_;
    }

    double partials() const { return partials_; }

    // Whether the condition's bitmaps have to be combined.
    bool needs_rows() const { return needs_rows_ || has_pass_; }

  private:
    // The count of all rows comes last, since a pass for any other measure gives it too.
    void add_set(GroupingSet set) {
        const AttributeMask grouped = attributes_needed(query_, source_.attributes, set, {});
        std::size_t measures_in_pass = 0;
        for (std::size_t number = query_.measures.size(); number-- > 0;) {
            const Measure& measure = query_.measures[number];
            if ((number > 0 || measures_in_pass == 0) && try_without_rows(set, number))
                continue;
            add_to_pass(measure, source_.in_key_order[number]);
            if (measure.kind == Measure::Kind::distinct)
                add_group_table(grouped | mask_of(source_.attributes[measure.column]), 2);
            else
                ++measures_in_pass;
        }
        if (measures_in_pass > 0)
            add_group_table(grouped, measures_in_pass);
    }

    bool try_without_rows(GroupingSet set, std::size_t number) {
        const Measure& measure = query_.measures[number];
        const std::optional<AttributeMask> keyed =
            attribute_for_keys(query_, source_.attributes, source_.row_conditions, set, measure,
                               source_.index->nkeycolumns);
        const auto* const matcher =
            measure.filter != Measure::none
                ? static_cast<Matcher*>(list_nth(source_.filters, measure.filter))
                : nullptr;
        if (!keyed || (measure.filter != Measure::none && matcher == nullptr))
            return false;
        const am::ConditionCost filter =
            matcher != nullptr ? cost_condition(root_, source_.index, model_, *matcher, 1)
                               : am::ConditionCost{};
        const bool by_stored_counts =
            stored_counts_ && std::popcount(where_.attributes | filter.attributes | *keyed) <= 1;

        SplitCost cost;
        double groups = 1;
        if (*keyed != 0) {
            const Attribute attribute = std::countr_zero(*keyed);
            // Every key that the clauses on the attribute itself allow is read, however few rows
            // the others leave.
            Selectivity share =
                1 - std::max(where_.excluded[attribute], filter.excluded[attribute]);
            const bool walks_from_end = source_.in_key_order[number] && set == 0;
            if (walks_from_end) {
                share = by_stored_counts ? 0 : share_in_the_way(share, filter.selectivity);
                cost.repeated += share * model_.stored_keys(attribute) * operators_per_sought_key *
                                 cpu_operator_cost;
            }
            cost.add(count_keys(attribute, share, by_stored_counts));

            const Cost by_rows =
                read_columns(*keyed, set != 0 || walks_from_end ? 0 : *keyed).total() +
                rows_ * CostModel::of_time(time_to_aggregate_row);
            if (model_.has_row_values(attribute) && by_rows < cost.total()) {
                // A walk from one end gives up only when it has taken as long as a pass.
                cost_.repeated += walks_from_end ? by_rows : 0;
                return false;
            }
            if (set != 0 || measure.kind == Measure::Kind::distinct)
                groups = std::ceil(model_.keys(attribute) * share);
            for (List* const trees : {source_.row_conditions, argument_of(measure)})
                for (Expr* const tree : pg::items<Expr>(trees))
                    cost.repeated +=
                        share * model_.stored_keys(attribute) * cost_per_row(tree, false);
        }
        cost_.add(cost);
        cost_.repeated += filter.ranks + (by_stored_counts ? 0 : filter.bitmaps);
        needs_rows_ = needs_rows_ || !by_stored_counts;
        add_partials(model_.segments() * groups, model_.segments() > 1 ? 1 : 0, 1);
        return true;
    }

    // The search for an extreme passes over keys until one has a row that counts. No statistic
    // tells how the column is related to the condition, so every row that does not count, dead ones
    // too, is taken to lie in its way.
    Selectivity share_in_the_way(Selectivity possible, Selectivity filtered) const {
        return std::max(possible - rows_ * filtered / std::max(model_.rows(), 1.0), 0.0);
    }

    SplitCost count_keys(Attribute attribute, Selectivity share, bool by_stored_counts) const {
        if (by_stored_counts)
            return {.repeated = share * model_.read_keys(attribute)};
        SplitCost cost{.divisible =
                           share * rows_ * operators_per_intersected_row * cpu_operator_cost};
        cost.add(model_.read_bitmaps(attribute, share), model_.repeated_share(attribute));
        return cost;
    }

    List* argument_of(const Measure& measure) const {
        return measure.argument != Measure::none
                   ? list_make1(list_nth(query_.arguments, measure.argument))
                   : NIL;
    }

    void add_to_pass(const Measure& measure, bool in_key_order) {
        has_pass_ = true;
        List* trees = argument_of(measure);
        if (measure.column != Measure::none && (in_key_order || !OidIsValid(measure.state_type))) {
            coded_ |= attributes_read(source_.attributes, std::exchange(trees, NIL));
        }
        if (measure.filter != Measure::none)
            trees = lappend(trees, list_nth(query_.filters, measure.filter));
        evaluated_ = list_concat_unique_ptr(evaluated_, trees);
        decoded_ |= attributes_read(source_.attributes, trees);
        const bool calls_function =
            measure.is_extreme() && !in_key_order && !get_typbyval(measure.type);
        cost_.divisible += rows_ * CostModel::of_time(calls_function ? time_to_call_function
                                                                     : time_to_aggregate_row);
    }

    void add_group_table(AttributeMask grouped, std::size_t measures) {
        coded_ |= grouped;
        double groups = 1;
        double possible_keys = 1;
        for (AttributeMask rest = grouped; rest != 0; rest &= rest - 1) {
            const Attribute attribute = std::countr_zero(rest);
            possible_keys *= model_.keys(attribute);
            groups *= std::ceil(model_.keys(attribute) * (1 - where_.excluded[attribute]));
        }
        const int columns = std::popcount(grouped);
        const auto capacity = static_cast<double>(
            groups_in_memory(columns, measures, aggregate_memory() / query_.sets.size()));
        if (possible_keys > capacity)
            cost_.divisible += rows_ * CostModel::of_time(time_to_hash_row);

        // A table that overflows starts again, and so meets most groups more than once.
        const double partials =
            std::min(groups > capacity ? rows_ : groups * model_.segments(), rows_);
        add_partials(partials, columns, measures);
        for (; grouped != 0; grouped &= grouped - 1)
            cost_.divisible += model_.decode_values(std::countr_zero(grouped), partials);
    }

    // Every process makes a partial for a group, unless the group has too few rows to go round.
    void add_partials(double partials, int keys, std::size_t measures) {
        partials = std::clamp(partials, 1.0, rows_);
        cost_.add(cost_partials(partials, keys, measures), 1 - partials / rows_);
        partials_ += partials;
    }

    // The codes of some columns, and the values of some of those.
    SplitCost read_columns(AttributeMask read, AttributeMask decoded) const {
        SplitCost cost;
        for (AttributeMask rest = read; rest != 0; rest &= rest - 1) {
            const Attribute attribute = std::countr_zero(rest);
            cost.divisible += model_.pending_rows() * where_.selectivity *
                              CostModel::of_time(time_to_code_pending_value);
            if ((decoded & mask_of(attribute)) != 0)
                cost.divisible += model_.decode_values(attribute, rows_);
            if (model_.has_row_values(attribute))
                cost.divisible += model_.read_values(attribute, rows_);
            else
                cost.add(make_from_bitmaps(attribute, std::popcount(read)),
                         model_.repeated_share(attribute));
        }
        return cost;
    }

    // A window reads again every piece of a bitmap that reaches into it.
    Cost make_from_bitmaps(Attribute attribute, int columns) const {
        const Selectivity share = 1 - where_.excluded[attribute];
        const double window = window_for_bitmaps(columns, aggregate_memory());
        const double windows = std::ceil(model_.rows() / std::max(model_.segments(), 1.0) / window);
        const double piece_rows = model_.keys(attribute) * page_capacity / sizeof(Row);
        const double readings = std::min(windows, 1 + piece_rows / window);
        return readings * (model_.read_bitmaps(attribute, share) +
                           share * model_.rows() * CostModel::of_time(time_to_place_row)) +
               windows * share * model_.read_keys(attribute);
    }

    // What has no typed loop costs more than in PostgreSQL's own plan, unless it reads a single
    // column with few keys.
    Cost cost_per_row(Expr* tree, bool keys_repeat = true) const {
        Cost cost = 0;
        const int loops = count_vector_nodes(tree, [&](Expr* interpreted) {
            const AttributeMask read = attributes_read(source_.attributes, interpreted);
            QualCost own;
            cost_qual_eval_node(&own, reinterpret_cast<Node*>(interpreted), root_);
            double share = read != 0 ? 1 : 0;
            if (keys_repeat && std::has_single_bit(read) &&
                model_.keys(std::countr_zero(read)) <= max_cached_codes())
                share = std::min(model_.stored_keys(std::countr_zero(read)) / rows_, 1.0);
            cost += share * (own.per_tuple +
                             CostModel::of_time(time_to_call_function * (1 + std::popcount(read))));
        });
        return cost + loops * CostModel::of_time(time_to_run_loop);
    }

    PlannerInfo* root_;
    const MatchedSource& source_;
    const AggregateQuery& query_;
    const CostModel& model_;
    const am::ConditionCost& where_;
    double rows_;
    bool stored_counts_;

    SplitCost cost_;
    double partials_ = 0;
    bool needs_rows_ = false;
    bool has_pass_ = false;
    AttributeMask coded_ = 0;   // read by the pass
    AttributeMask decoded_ = 0; // the same, for each row's value
    List* evaluated_ = NIL;
};

} // namespace

// Partial aggregates cost least when they arrive in order, for which `keys` is 0.
Cost cost_partials(double partials, int keys, std::size_t measures) {
    const double comparisons = std::log2(std::max(partials, 1.0));
    return partials * cpu_operator_cost *
           (operators_per_partial + keys * operators_per_partial_key +
            comparisons * (keys > 0 ? 2 : 1) +
            static_cast<double>(measures - 1) * operators_per_partial_state);
}

SourcePlan cost_source(PlannerInfo* root, const MatchedSource& source) {
    IndexOptInfo* const index = source.index;
    const RelOptInfo* const table = index->rel;
    const CostModel model(*index);
    const am::ConditionCost where = cost_condition(root, index, model, source.condition, 1);

    AggregationCost aggregation(root, source, model, where);
    const SplitCost work = aggregation.estimate();
    const bool reads_bitmaps = aggregation.needs_rows();
    SourcePlan plan{.fixed_cost = work.repeated,
                    .divisible_cost = work.divisible,
                    .partials = aggregation.partials()};

    const double rows = clamp_row_est(where.selectivity * table->tuples);
    const double needs_heap_check = 1 - table->allvisfrac;
    const am::FetchCost checks = am::cost_fetch(root, index, rows * needs_heap_check,
                                                table->pages * needs_heap_check, where.extent, 1);

    // A plan that fetches the rows has to aggregate them too.
    const auto operators =
        static_cast<double>(source.query.grouping_columns.size() + source.query.calls.size());
    const Cost extra_work = std::max(work.total() - rows * operators * cpu_operator_cost, 0.0);
    plan.fixed_cost += where.surcharge(checks, extra_work, reads_bitmaps);
    plan.fixed_cost += model.start(list_length(source.condition.tests())) + where.ranks +
                       (reads_bitmaps ? where.bitmaps : 0);
    plan.divisible_cost += checks.pages + model.map_rows(rows * needs_heap_check);
    if (!reads_bitmaps)
        plan.fixed_cost += std::exchange(plan.divisible_cost, 0);
    plan.pages_read =
        std::min(rows, table->pages * needs_heap_check) + (reads_bitmaps ? index->pages : 0);
    return plan;
}

} // namespace plwah::planner
