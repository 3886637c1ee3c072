#include "planner/aggregate_cost.h"

#include "pg/list.h"
#include "planner/costs.h"
#include "query/aggregate/segment_partials.h"

extern "C" {
#include "optimizer/optimizer.h"
}

#include <bit>
#include <cmath>

namespace plwah::planner {

namespace {

// In units of cpu_operator_cost.
constexpr double operators_per_intersected_row = 0.1;
constexpr double operators_per_grouped_row = 0.6;
constexpr double operators_per_counted_row = 1;
constexpr double operators_per_group_of_key = 4;
constexpr double operators_per_sought_key = 12;
constexpr double operators_per_partial = 30; // and two for each comparison that sorts it

// What it costs to count the rows of one measure, for each grouping set.
class MeasureCost {
  public:
    MeasureCost(const am::CostModel& model, const RelOptInfo& table, const am::ConditionCost& where,
                const am::ConditionCost& filter)
        : model_(model), where_(where), filter_(filter),
          rows_(clamp_row_est(where.selectivity * table.tuples) * filter.selectivity),
          stored_counts_(table.allvisfrac == 1 && !model.has_dead_rows()),
          one_segment_(table.reloptkind == RELOPT_BASEREL && model.segments() <= 1) {}

    // The measure's column is `measured`, if it reads values; all are masks of attributes.
    void add_set(const Measure& measure, std::uint32_t grouped, std::uint32_t measured) {
        const std::uint32_t attributes = grouped | measured;
        const std::uint32_t kept = grouped | (measure.every_value ? measured : 0);
        needs_rows_ = needs_rows_ || !needs_no_bitmaps(attributes);
        if (attributes == 0)
            sort(model_.segments(), 1);
        else if (std::popcount(attributes) > 1)
            count_in_windows(attributes, kept);
        else if (kept == 0 && !measure.sums)
            find_extremes(std::countr_zero(attributes));
        else
            count_keys(std::countr_zero(attributes), kept);
    }

    bool needs_rows() const { return needs_rows_; }
    Cost repeated() const { return repeated_; } // by every process of a parallel plan
    Cost divisible() const { return divisible_; }

  private:
    // Whether the key tree alone counts the rows by these attributes.
    bool needs_no_bitmaps(std::uint32_t attributes) const {
        return stored_counts_ &&
               std::popcount(where_.attributes | filter_.attributes | attributes) <= 1;
    }

    // Every key that the clauses on the attribute itself allow is read, however few rows the others
    // leave.
    Selectivity possible_share(Attribute attribute) const {
        return 1 - std::max(where_.excluded[attribute], filter_.excluded[attribute]);
    }

    double combinations(std::uint32_t attributes) const {
        double product = 1;
        for (; attributes != 0; attributes &= attributes - 1) {
            const Attribute attribute = std::countr_zero(attributes);
            product *= std::ceil(model_.keys(attribute) * possible_share(attribute));
        }
        return std::min(product, model_.rows());
    }

    void add(Cost cost, double repeated_share) {
        repeated_ += cost * repeated_share;
        divisible_ += cost * (1 - repeated_share);
    }

    void read(Attribute attribute, Cost cost) { add(cost, model_.repeated_share(attribute)); }

    void count_each_key(Attribute attribute, Selectivity share) {
        if (needs_no_bitmaps(std::uint32_t{1} << attribute)) {
            repeated_ += share * model_.read_keys(attribute);
            return;
        }
        read(attribute, model_.read_bitmaps(attribute, share));
        divisible_ += share * rows_ * operators_per_intersected_row * cpu_operator_cost;
    }

    // Partial aggregates cost least when they have one key and arrive in its order; `effort` is 1
    // for those.
    void sort(double partials, int effort) {
        partials = std::clamp(partials, 1.0, std::max(rows_, 1.0));
        const Cost cost = effort * partials * (operators_per_partial + 2 * std::log2(partials)) *
                          cpu_operator_cost;
        // Every process makes a partial for a group, unless the group has too few rows to go round.
        add(cost, 1 - partials / std::max(rows_, 1.0));
    }

    // `kept` are the attributes whose keys each make a partial; the others are folded.
    void count_keys(Attribute attribute, std::uint32_t kept) {
        count_each_key(attribute, possible_share(attribute));
        sort(model_.segments() * combinations(kept), one_segment_ ? 1 : 2);
    }

    // The search passes over keys until one has a row that counts. No statistic tells how the
    // column is related to the condition, so every row that does not count, dead ones too, is taken
    // to lie in its way.
    void find_extremes(Attribute attribute) {
        const double passed = std::max(possible_share(attribute) * model_.rows() - rows_, 0.0);
        const Selectivity share = needs_no_bitmaps(std::uint32_t{1} << attribute)
                                      ? 0
                                      : passed / std::max(model_.rows(), 1.0);
        count_each_key(attribute, share);
        repeated_ +=
            share * model_.stored_keys(attribute) * operators_per_sought_key * cpu_operator_cost;
        sort(model_.segments(), 1);
    }

    // A window reads again every piece of a bitmap that reaches into it.
    void count_in_windows(std::uint32_t attributes, std::uint32_t kept) {
        double most_keys = 1;
        for (std::uint32_t rest = attributes; rest != 0; rest &= rest - 1)
            most_keys = std::max(most_keys, combinations(rest & -rest));
        const double leading = combinations(kept) / (kept == attributes ? most_keys : 1);
        const double window = grouping_window(std::min(leading, rows_),
                                              std::popcount(attributes) - 1, aggregate_memory());
        const double windows = std::max(model_.segments(), std::ceil(model_.rows() / window));
        const double per_segment = windows / std::max(model_.segments(), 1.0);

        sort(windows * combinations(kept), std::popcount(kept) + 1);
        divisible_ += std::min(rows_, windows * combinations(attributes)) *
                      operators_per_group_of_key * cpu_operator_cost;
        for (; attributes != 0; attributes &= attributes - 1) {
            const Attribute attribute = std::countr_zero(attributes);
            const Selectivity share = possible_share(attribute);
            const double piece_rows = model_.keys(attribute) * page_capacity / sizeof(Row);
            const double readings = std::min(per_segment, 1 + piece_rows / window);
            const double operators = model_.rows() * operators_per_grouped_row +
                                     model_.stored_keys(attribute) * operators_per_group_of_key;
            read(attribute, readings * (model_.read_bitmaps(attribute, share) +
                                        share * operators * cpu_operator_cost));
            divisible_ += rows_ * operators_per_counted_row * cpu_operator_cost;
        }
    }

    const am::CostModel& model_;
    const am::ConditionCost& where_;
    const am::ConditionCost& filter_;
    double rows_;
    bool stored_counts_;
    bool one_segment_; // in all of the query's tables
    bool needs_rows_ = false;
    Cost repeated_ = 0;
    Cost divisible_ = 0;
};

std::uint32_t attributes_in(GroupingSet set, std::span<const Attribute> attributes) {
    std::uint32_t mask = 0;
    for (; set != 0; set &= set - 1)
        mask |= std::uint32_t{1} << attributes[std::countr_zero(set)];
    return mask;
}

} // namespace

SourcePlan cost_source(PlannerInfo* root, IndexOptInfo* index, const AggregateQuery& query,
                       std::span<const Attribute> attributes, const Matcher& condition,
                       List* filters) {
    const RelOptInfo* const table = index->rel;
    const am::CostModel model(*index);
    const am::ConditionCost where = cost_condition(root, index, model, condition, 1);

    SourcePlan plan;
    bool reads_bitmaps = false;
    for (const Measure& measure : query.measures) {
        am::ConditionCost filter;
        if (measure.filter != Measure::none)
            filter = cost_condition(root, index, model,
                                    *static_cast<Matcher*>(list_nth(filters, measure.filter)), 1);
        const std::uint32_t measured =
            measure.reads_values() ? std::uint32_t{1} << attributes[measure.column] : 0;
        MeasureCost cost(model, *table, where, filter);
        for (const GroupingSet set : query.sets)
            cost.add_set(measure, attributes_in(set, attributes), measured);
        plan.fixed_cost +=
            filter.ranks + (cost.needs_rows() ? filter.bitmaps : 0) + cost.repeated();
        plan.divisible_cost += cost.divisible();
        reads_bitmaps = reads_bitmaps || cost.needs_rows();
    }

    const double rows = clamp_row_est(where.selectivity * table->tuples);
    const double needs_heap_check = 1 - table->allvisfrac;
    const am::FetchCost checks = am::cost_fetch(root, index, rows * needs_heap_check,
                                                table->pages * needs_heap_check, where.extent, 1);

    // The counting has to beat a scan of the same index, and with the narrowing also the rival's.
    const Cost counting = plan.fixed_cost + plan.divisible_cost;
    const Cost narrowing = reads_bitmaps ? where.narrowing : 0;
    plan.fixed_cost += std::max((where.fetch - checks).surcharge(counting) +
                                    (where.rival_fetch - where.fetch).surcharge(narrowing),
                                (where.rival_fetch - checks).surcharge(counting + narrowing));

    plan.fixed_cost += model.start(list_length(condition.tests())) + where.ranks +
                       (reads_bitmaps ? where.bitmaps : 0);
    plan.divisible_cost += checks.pages + model.map_rows(rows * needs_heap_check);
    if (!reads_bitmaps)
        plan.fixed_cost += std::exchange(plan.divisible_cost, 0);
    plan.pages_read =
        std::min(rows, table->pages * needs_heap_check) + (reads_bitmaps ? index->pages : 0);
    return plan;
}

} // namespace plwah::planner
