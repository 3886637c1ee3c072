#include "planner/aggregate/cost.h"

#include "cost/aggregation.h"
#include "pg/list.h"
#include "planner/aggregate/pipeline_cost.h"
#include "planner/join/cost.h"
#include "planner/match/costs.h"
#include "query/aggregate/segment_partials.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
}

#include <bit>
#include <cmath>

namespace plwah::planner {

namespace {

// In units of cpu_operator_cost.
constexpr double operators_per_intersected_row = 0.1;
constexpr double operators_per_sought_key = 12;

// A partial aggregate takes about as long as PostgreSQL's HashAggregate does for a row that starts
// a group. These make it cost as much too, so that a wrong estimate of the groups favours neither.
constexpr double operators_per_partial = 4;
constexpr double operators_per_partial_key = 2;
constexpr double operators_per_partial_state = 2;
constexpr double operators_per_comparison = 0.5;
constexpr double operators_per_spilled_partial = 24;
constexpr double memory_per_partial = 80;

// In nanoseconds.
constexpr double time_to_pack_value = 50; // and to count it; a sort, if any, is every plan's

class AggregationCost : SourceEstimate {
  public:
    AggregationCost(const SourceEstimate& estimate, const JoinCost& joins, double repeats)
        : SourceEstimate(estimate), pipeline_(estimate),
          row_trees_(list_concat_copy(source.row_conditions, joins.trees)), repeats_(repeats),
          look_ups_(joins.look_ups * repeats) {}

    SplitCost estimate() {
        for (const GroupingSet set : source.query.sets)
            add_set(set);
        // By keys, a join looks up each key once rather than each row.
        cost_.divisible +=
            look_ups_ * (has_pipeline_ ? 1 : std::min(keys_taken_ / source_rows, 1.0));
        if (has_pipeline_)
            cost_.add(pipeline_.finish(row_trees_));
        return cost_;
    }

    double partials() const { return partials_; }

    // What a plan that fetches the rows has to do as well: evaluate, group and aggregate.
    Cost work_of_any_plan() const {
        const QualCost expressions =
            cost_of_trees(list_make3(row_trees_, source.query.keys, source.query.arguments));
        const auto operators =
            static_cast<double>(source.query.grouping_columns.size() + source.query.calls.size());
        return rows * (operators * cpu_operator_cost + expressions.per_tuple) + partials_cost_ +
               look_ups_;
    }

    // Whether the condition's bitmaps have to be combined.
    bool needs_rows() const { return needs_rows_ || has_pipeline_; }

  private:
    // The count of all rows comes last, since a pipeline for any other state gives it too.
    void add_set(GroupingSet set) {
        List* keys = NIL;
        for (GroupingSet rest = set; rest != 0; rest &= rest - 1)
            keys = lappend(keys, list_nth(source.query.keys, std::countr_zero(rest)));
        std::size_t specs_in_pipeline = 0;
        bool counts_rows = false;
        for (std::size_t number = source.query.specs.size(); number-- > 0;) {
            const StateSpec& spec = source.query.specs[number];
            if ((number > 0 || specs_in_pipeline == 0) && try_without_rows(set, keys, number))
                continue;
            has_pipeline_ = true;
            pipeline_.add_spec(spec, source.in_key_order[number]);
            counts_rows = number == 0;
            if (spec.kind == StateSpec::Kind::distinct)
                add_distinct_table(keys, spec);
            else
                ++specs_in_pipeline;
        }
        if (specs_in_pipeline > 0)
            add_partials(pipeline_.add_group_table(keys, specs_in_pipeline - (counts_rows ? 1 : 0)),
                         list_length(keys), specs_in_pipeline);
    }

    bool try_without_rows(GroupingSet set, List* keys, std::size_t number) {
        const StateSpec& spec = source.query.specs[number];
        const std::optional<AttributeMask> keyed =
            attribute_for_keys(source.query, source.attributes, row_trees_, set, spec,
                               source.index->nkeycolumns, source.unnested);
        const auto* const matcher =
            spec.filter != StateSpec::none
                ? static_cast<Matcher*>(list_nth(source.filters, spec.filter))
                : nullptr;
        if (!keyed || (spec.filter != StateSpec::none && matcher == nullptr))
            return false;
        const ConditionCost filter = matcher != nullptr
                                         ? cost_condition(root, source.index, model, *matcher, 1)
                                         : ConditionCost{};
        const bool by_stored_counts =
            model.unsettled_share() == 0 && !model.has_dead_rows() &&
            std::popcount(where.attributes | filter.attributes | *keyed) <= 1 &&
            !(source.unnested && (where.attributes | filter.attributes) != 0);

        double groups = 1;
        if (*keyed != 0) {
            const Attribute attribute = std::countr_zero(*keyed);
            // Every key that the clauses on the attribute itself allow is read, however few rows
            // the others leave.
            Selectivity share = 1 - std::max(where.excluded[attribute], filter.excluded[attribute]);
            const bool walks_from_end =
                source.in_key_order[number] && set == 0 && row_trees_ == NIL;
            if (walks_from_end)
                share = by_stored_counts ? 0 : share_in_the_way(share, filter.selectivity);
            if (!add_keys(attribute, share, matcher != nullptr ? &filter : nullptr,
                          by_stored_counts, walks_from_end))
                return false;
            const double values = std::ceil(model.keys(attribute) * share);
            keys_taken_ += std::max(values * model.segments(), 1.0);
            if (set != 0)
                groups = std::min(values, groups_of(keys));
            if (spec.kind == StateSpec::Kind::distinct)
                cost_.repeated +=
                    model.segments() * values * CostModel::of_time(time_to_pack_value);
            for (List* const trees : {row_trees_, keys, pipeline_.argument_of(spec)})
                for (Expr* const tree : pg::items<Expr>(trees))
                    cost_.repeated +=
                        share * model.stored_keys(attribute) * pipeline_.cost_per_row(tree, false);
        }
        cost_.repeated += filter.ranks + (by_stored_counts ? 0 : filter.bitmaps);
        needs_rows_ = needs_rows_ || !by_stored_counts;
        add_partials(model.segments() * groups, model.segments() > 1 ? 1 : 0, 1);
        return true;
    }

    // The search for an extreme passes over keys until one has a row that counts. No statistic
    // tells how the column is related to the condition, so every row that does not count, dead ones
    // too, is taken to lie in its way.
    Selectivity share_in_the_way(Selectivity possible, Selectivity filtered) const {
        return std::max(possible - rows * filtered / std::max(model.rows(), 1.0), 0.0);
    }

    // Returns false if the executor will go by rows instead.
    bool add_keys(Attribute attribute, Selectivity share, const ConditionCost* filter,
                  bool by_stored_counts, bool walks_from_end) {
        const AttributeSummary& column = model.column(attribute);
        const double segment_rows = model.segment_rows();
        const double selected = std::min(source_rows / repeats_ / model.scale(), segment_rows);
        const double filtered = selected * (filter != nullptr ? filter->selectivity : 1);
        const double by_rows =
            time_by_rows(column, segment_rows, selected, repeats_, filter != nullptr);
        const Counting counting =
            walks_from_end && !by_stored_counts
                ? Counting{Counting::By::bitmaps,
                           time_to_pass_keys(column, segment_rows, share * column.keys, share)}
                : choose_counting({column, segment_rows, filtered, share, by_stored_counts});
        if (counting.time > by_rows) {
            // A walk from one end gives up only when it has taken as long as a pipeline.
            cost_.repeated += walks_from_end ? model.in_all_segments(by_rows) : 0;
            return false;
        }

        SplitCost cost;
        if (counting.by == Counting::By::key_tree) {
            cost.repeated = share * model.read_keys(attribute);
        } else if (counting.by == Counting::By::codes) {
            cost.divisible = model.in_all_segments(counting.time);
        } else {
            const double sought = walks_from_end ? model.stored_keys(attribute) : 0;
            cost.repeated = share * sought * operators_per_sought_key * cpu_operator_cost;
            cost.divisible =
                share * source_rows * operators_per_intersected_row * cpu_operator_cost;
            cost.add(model.read_bitmaps(attribute, share), model.repeated_share(attribute));
        }
        // As in a condition, bitmaps that are quicker than row values are not charged more.
        const Cost most = model.in_all_segments(by_rows);
        cost_.add(cost.total() > most ? SplitCost{.divisible = most} : cost);
        return true;
    }

    void add_distinct_table(List* keys, const StateSpec& spec) {
        const double values =
            pipeline_.add_group_table(list_concat(pipeline_.argument_of(spec), keys), 0);
        const double groups = std::min(groups_of(keys), values);
        add_partials(std::min(groups * model.segments() + values / batch_rows, values),
                     list_length(keys), 2);
        cost_.repeated += values * CostModel::of_time(time_to_pack_value);
    }

    // Every process makes a partial for a group, unless the group has too few rows to go round.
    void add_partials(double partials, int keys, std::size_t specs) {
        partials = std::clamp(partials, 1.0, rows);
        const Cost cost = cost_partials(partials, keys, specs);
        cost_.add(cost, 1 - partials / rows);
        partials_cost_ += cost;
        partials_ += partials;
    }

    PipelineCost pipeline_;
    List* row_trees_; // of the conditions, and of the joins that need look-ups
    double repeats_;  // of a row, by unnest()
    Cost look_ups_;
    SplitCost cost_;
    double keys_taken_ = 0;
    double partials_ = 0;
    Cost partials_cost_ = 0;
    bool needs_rows_ = false;
    bool has_pipeline_ = false;
};

} // namespace

// Partial aggregates cost least when they arrive in order, for which `keys` is 0.
Cost cost_partials(double partials, int keys, std::size_t specs) {
    const bool spills = partials * memory_per_partial > static_cast<double>(aggregate_memory());
    const double comparisons = std::max(keys * std::log2(std::max(partials, 1.0)), 1.0);
    return partials * cpu_operator_cost *
           (operators_per_partial + keys * operators_per_partial_key +
            comparisons * operators_per_comparison + (spills ? operators_per_spilled_partial : 0) +
            static_cast<double>(specs - 1) * operators_per_partial_state);
}

SourcePlan cost_source(PlannerInfo* root, const MatchedSource& source) {
    IndexOptInfo* const index = source.index;
    const RelOptInfo* const table = index->rel;
    const auto model = CostModel::of(index);
    ConditionCost where = cost_condition(root, index, model, source.condition, 1);
    const Cost before_joins =
        CostModel::of_time(time_to_aggregate_row) + model.unsettled_share() * cpu_tuple_cost;
    const JoinCost joins = cost_joins(root, source.joins, source.join_filters, model, table->tuples,
                                      before_joins, 0, where);

    const double repeats =
        source.unnested ? std::max(model.elements_per_row(*source.unnested), 1.0) : 1;
    const double source_rows = clamp_row_est(where.selectivity * table->tuples * repeats);
    const double joined_rows =
        source.joins.joins() != NIL ? clamp_row_est(joins.rows * repeats) : source_rows;
    AggregationCost aggregation({root, source, model, where, source_rows, joined_rows}, joins,
                                repeats);
    const SplitCost work = aggregation.estimate();
    const bool reads_bitmaps = aggregation.needs_rows();
    SourcePlan plan{.fixed_cost = work.repeated,
                    .divisible_cost = work.divisible,
                    .partials = aggregation.partials(),
                    .combining =
                        cost_partials(aggregation.partials(),
                                      static_cast<int>(source.query.grouping_columns.size()),
                                      source.query.specs.size())};

    const double rows = clamp_row_est(where.selectivity * table->tuples);
    const double needs_heap_check = model.unsettled_share();
    const FetchCost checks = cost_fetch(root, index, rows * needs_heap_check,
                                        table->pages * needs_heap_check, where.extent, 1);

    const Cost extra_work = std::max(work.total() - aggregation.work_of_any_plan(), 0.0);
    plan.fixed_cost += where.surcharge(checks, extra_work, reads_bitmaps);
    plan.fixed_cost += model.start(list_length(source.condition.tests())) + where.ranks +
                       (reads_bitmaps ? where.bitmaps : 0);
    plan.divisible_cost += checks.pages + model.map_rows(rows * needs_heap_check);
    for (const Attribute attribute : source.attributes)
        if (mask_of_own(attribute) != 0)
            plan.divisible_cost += model.fetch_oversized(attribute, rows);
    if (!reads_bitmaps)
        plan.fixed_cost += std::exchange(plan.divisible_cost, 0);
    plan.pages_read =
        std::min(rows, table->pages * needs_heap_check) + (reads_bitmaps ? index->pages : 0);
    return plan;
}

} // namespace plwah::planner
