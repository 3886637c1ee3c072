#include "planner/aggregate/cost.h"

#include "cost/work_time.h"
#include "pg/list.h"
#include "planner/join/cost.h"
#include "planner/match/costs.h"
#include "query/aggregate/group_table.h"
#include "query/aggregate/segment_partials.h"
#include "query/functions/expression.h"
#include "query/functions/step_function.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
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

// In nanoseconds, for each row.
constexpr double time_to_run_loop = 1.5;
constexpr double time_to_hash_row = 10;
constexpr double time_to_number_value = 3;
constexpr double time_to_find_run = 5;
constexpr double time_to_call_function = 25;
constexpr double time_to_pack_value = 50; // and to count it; a sort, if any, is every plan's
constexpr double time_to_place_row = 5;   // in a column that is made from bitmaps
constexpr double time_to_code_pending_value = 30;

// How many calls it takes to find the boundaries of one step of a step function.
constexpr double samples_per_step = 20;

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
                    const ConditionCost& where, const JoinCost& joins)
        : root_(root), source_(source), query_(source.query), model_(model), where_(where),
          row_trees_(list_concat_copy(source.row_conditions, joins.trees)),
          repeats_(source.unnested ? std::max(model.elements_per_row(*source.unnested), 1.0) : 1),
          look_ups_(joins.look_ups * repeats_),
          source_rows_(clamp_row_est(where.selectivity * source.index->rel->tuples * repeats_)),
          rows_(source.joins.joins() != NIL ? clamp_row_est(joins.rows * repeats_) : source_rows_),
          stored_counts_(model.unsettled_share() == 0 && !model.has_dead_rows()) {}

    SplitCost estimate() {
        for (const GroupingSet set : query_.sets)
            add_set(set);
        // By keys, a join looks up each key once rather than each row.
        cost_.divisible += look_ups_ * (has_pass_ ? 1 : std::min(keys_taken_ / source_rows_, 1.0));
        if (!has_pass_)
            return cost_;
        for (const Matcher* const test : pg::items<Matcher>(source_.tests)) {
            const ConditionCost cost = cost_condition(root_, source_.index, model_, *test, 1);
            cost_.repeated += cost.ranks + cost.bitmaps;
        }
        const AttributeMask tested = attributes_read(source_.attributes, row_trees_);
        coded_ |= source_.unnested ? mask_of(*source_.unnested) : 0;
        const int columns = std::popcount(tested | coded_ | decoded_);
        cost_.add(read_columns(tested, tested, source_rows_, columns));
        cost_.add(read_columns((coded_ | decoded_) & ~tested, decoded_, rows_, columns));
        for (Expr* const tree : pg::items<Expr>(row_trees_))
            cost_.divisible += source_rows_ * cost_per_row(tree);
        for (Expr* const tree : pg::items<Expr>(evaluated_))
            cost_.divisible += rows_ * cost_per_row(tree);
        return cost_;
    }

    double partials() const { return partials_; }

    // What a plan that fetches the rows has to do as well: evaluate, group and aggregate.
    Cost work_of_any_plan() const {
        QualCost expressions;
        cost_qual_eval(&expressions, list_make3(row_trees_, query_.keys, query_.arguments), root_);
        const auto operators =
            static_cast<double>(query_.grouping_columns.size() + query_.calls.size());
        return rows_ * (operators * cpu_operator_cost + expressions.per_tuple) + partials_cost_ +
               look_ups_;
    }

    // Whether the condition's bitmaps have to be combined.
    bool needs_rows() const { return needs_rows_ || has_pass_; }

  private:
    // The count of all rows comes last, since a pass for any other measure gives it too.
    void add_set(GroupingSet set) {
        List* keys = NIL;
        for (GroupingSet rest = set; rest != 0; rest &= rest - 1)
            keys = lappend(keys, list_nth(query_.keys, std::countr_zero(rest)));
        std::size_t measures_in_pass = 0;
        bool counts_rows = false;
        for (std::size_t number = query_.measures.size(); number-- > 0;) {
            const Measure& measure = query_.measures[number];
            if ((number > 0 || measures_in_pass == 0) && try_without_rows(set, keys, number))
                continue;
            add_to_pass(measure, source_.in_key_order[number]);
            counts_rows = number == 0;
            if (measure.kind == Measure::Kind::distinct)
                add_distinct_table(keys, measure);
            else
                ++measures_in_pass;
        }
        if (measures_in_pass > 0)
            add_partials(add_group_table(keys, measures_in_pass - (counts_rows ? 1 : 0)),
                         list_length(keys), measures_in_pass);
    }

    bool try_without_rows(GroupingSet set, List* keys, std::size_t number) {
        const Measure& measure = query_.measures[number];
        const std::optional<AttributeMask> keyed =
            attribute_for_keys(query_, source_.attributes, row_trees_, set, measure,
                               source_.index->nkeycolumns, source_.unnested);
        const auto* const matcher =
            measure.filter != Measure::none
                ? static_cast<Matcher*>(list_nth(source_.filters, measure.filter))
                : nullptr;
        if (!keyed || (measure.filter != Measure::none && matcher == nullptr))
            return false;
        const ConditionCost filter = matcher != nullptr
                                         ? cost_condition(root_, source_.index, model_, *matcher, 1)
                                         : ConditionCost{};
        const bool by_stored_counts =
            stored_counts_ && std::popcount(where_.attributes | filter.attributes | *keyed) <= 1 &&
            !(source_.unnested && (where_.attributes | filter.attributes) != 0);

        SplitCost cost;
        double groups = 1;
        if (*keyed != 0) {
            const Attribute attribute = std::countr_zero(*keyed);
            // Every key that the clauses on the attribute itself allow is read, however few rows
            // the others leave.
            Selectivity share =
                1 - std::max(where_.excluded[attribute], filter.excluded[attribute]);
            const bool walks_from_end =
                source_.in_key_order[number] && set == 0 && row_trees_ == NIL;
            if (walks_from_end) {
                share = by_stored_counts ? 0 : share_in_the_way(share, filter.selectivity);
                cost.repeated += share * model_.stored_keys(attribute) * operators_per_sought_key *
                                 cpu_operator_cost;
            }
            cost.add(count_keys(attribute, share, by_stored_counts));

            const Cost by_rows =
                read_columns(*keyed, set != 0 || walks_from_end ? 0 : *keyed, source_rows_, 1)
                    .total() +
                source_rows_ * CostModel::of_time(time_to_aggregate_row);
            if (model_.has_row_values(attribute) && by_rows < cost.total()) {
                // A walk from one end gives up only when it has taken as long as a pass.
                cost_.repeated += walks_from_end ? by_rows : 0;
                return false;
            }
            const double values = std::ceil(model_.keys(attribute) * share);
            keys_taken_ += std::max(values * model_.segments(), 1.0);
            if (set != 0)
                groups = std::min(values, groups_of(keys));
            if (measure.kind == Measure::Kind::distinct)
                cost.repeated +=
                    model_.segments() * values * CostModel::of_time(time_to_pack_value);
            for (List* const trees : {row_trees_, keys, argument_of(measure)})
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
        SplitCost cost{.divisible = share * source_rows_ * operators_per_intersected_row *
                                    cpu_operator_cost};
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
        if (measure.column != Measure::none &&
            (in_key_order || measure.kind == Measure::Kind::count ||
             measure.kind == Measure::Kind::distinct)) {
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

    // Returns how many groups it hands on.
    double add_group_table(List* keys, std::size_t accumulators) {
        double possible_keys = 1;
        AttributeMask coded = 0;
        for (Expr* const key : pg::items<Expr>(keys)) {
            if (const int column = column_of(key); column != Measure::none) {
                if (mask_of_own(source_.attributes[column]) == 0) {
                    possible_keys *= values_of(key);
                    continue;
                }
                coded |= mask_of(source_.attributes[column]);
                possible_keys *= model_.keys(source_.attributes[column]);
                continue;
            }
            evaluated_ = list_append_unique_ptr(evaluated_, key);
            decoded_ |= attributes_read(source_.attributes, key);
            possible_keys *= values_of(key);
            cost_.divisible += rows_ * CostModel::of_time(time_to_number_value);
        }
        coded_ |= coded;
        const Grouper::Capacity capacity = groups_in_memory(
            list_length(keys), accumulators, aggregate_memory() / query_.sets.size());
        const bool is_hashed = possible_keys > static_cast<double>(capacity.by_key);
        if (is_hashed)
            cost_.divisible += rows_ * CostModel::of_time(time_to_hash_row);

        // A table that overflows starts again, and so meets most groups more than once.
        const double groups = groups_of(keys);
        const bool overflows = is_hashed && groups > static_cast<double>(capacity.hashed);
        const double written = std::min(overflows ? rows_ : groups * model_.segments(), rows_);
        for (; coded != 0; coded &= coded - 1)
            cost_.divisible += model_.decode_values(std::countr_zero(coded), written);
        return written;
    }

    void add_distinct_table(List* keys, const Measure& measure) {
        const double values = add_group_table(list_concat(argument_of(measure), keys), 0);
        const double groups = std::min(groups_of(keys), values);
        add_partials(std::min(groups * model_.segments() + values / batch_rows, values),
                     list_length(keys), 2);
        cost_.repeated += values * CostModel::of_time(time_to_pack_value);
    }

    double groups_of(List* keys) const {
        double groups = 1;
        double combinations = joined_values(keys);
        for (Expr* const key : pg::items<Expr>(keys))
            groups *= values_of(key);
        for (AttributeMask rest = attributes_read(source_.attributes, keys); rest != 0;
             rest &= rest - 1)
            combinations *= values_in(std::countr_zero(rest));
        return std::min(groups, combinations);
    }

    // How many combinations of values a tree, or a list of them, reads from the sides of joins.
    double joined_values(void* tree) const {
        List* read = NIL;
        for (const Var* const column :
             pg::items<Var>(add_columns_read(NIL, static_cast<Node*>(tree))))
            if (source_.columns.is_joined(column->varattno - 1))
                read = lappend(read, list_nth(source_.columns.expressions(), column->varattno - 1));
        return read != NIL ? estimate_num_groups(root_, read, rows_, nullptr, nullptr) : 1;
    }

    double values_in(Attribute attribute) const {
        return std::ceil(model_.keys(attribute) * (1 - where_.excluded[attribute]));
    }

    // About how many values a tree has in a segment. Nothing tells how many steps a step function
    // has, but it is there to have far fewer than its column has values.
    double values_of(Expr* tree) const {
        double values = joined_values(tree);
        for (AttributeMask rest = attributes_read(source_.attributes, tree); rest != 0;
             rest &= rest - 1)
            values *= values_in(std::countr_zero(rest));
        if (exprType(reinterpret_cast<Node*>(tree)) == BOOLOID)
            return std::min(values, 3.0);
        if (IsA(tree, CaseExpr)) {
            double in_arms = values_of(castNode(CaseExpr, tree)->defresult);
            for (const CaseWhen* const arm : pg::items<CaseWhen>(castNode(CaseExpr, tree)->args))
                in_arms += values_of(arm->result);
            return std::min(values, in_arms);
        }
        return has_steps(tree) ? std::ceil(std::sqrt(values)) : values;
    }

    // Every process makes a partial for a group, unless the group has too few rows to go round.
    void add_partials(double partials, int keys, std::size_t measures) {
        partials = std::clamp(partials, 1.0, rows_);
        const Cost cost = cost_partials(partials, keys, measures);
        cost_.add(cost, 1 - partials / rows_);
        partials_cost_ += cost;
        partials_ += partials;
    }

    // The codes of some of a pass's columns, and the values of some of those.
    SplitCost read_columns(AttributeMask read, AttributeMask decoded, double rows,
                           int columns) const {
        SplitCost cost;
        for (AttributeMask rest = read; rest != 0; rest &= rest - 1) {
            const Attribute attribute = std::countr_zero(rest);
            cost.divisible += model_.pending_rows() * where_.selectivity *
                              CostModel::of_time(time_to_code_pending_value);
            if ((decoded & mask_of(attribute)) != 0)
                cost.divisible += model_.decode_values(attribute, rows);
            if (model_.has_row_values(attribute))
                cost.divisible += model_.read_values(attribute, rows);
            else
                cost.add(make_from_bitmaps(attribute, columns), model_.repeated_share(attribute));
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
    // column with few keys or is a step function.
    Cost cost_per_row(Expr* tree, bool keys_repeat = true) const {
        Cost cost = 0;
        const int loops = count_vector_nodes(tree, [&](Expr* interpreted) {
            const AttributeMask read = attributes_read(source_.attributes, interpreted);
            QualCost own;
            cost_qual_eval_node(&own, reinterpret_cast<Node*>(interpreted), root_);
            const int columns =
                list_length(add_columns_read(NIL, reinterpret_cast<Node*>(interpreted)));
            double share = columns > 0 ? 1 : 0;
            if (columns == 1 && read == 0)
                share = std::min(joined_values(interpreted) / rows_, 1.0);
            if (keys_repeat && columns == 1 && read != 0) {
                const Attribute attribute = std::countr_zero(read);
                if (model_.keys(attribute) <= max_cached_codes())
                    share = std::min(model_.stored_keys(attribute) / rows_, 1.0);
                if (model_.has_row_values(attribute) && find_step_function(interpreted)) {
                    const double samples =
                        samples_per_step * values_of(interpreted) * model_.segments();
                    share = std::min(share, samples / rows_);
                    cost += CostModel::of_time(time_to_find_run);
                }
            }
            cost +=
                share * (own.per_tuple + CostModel::of_time(time_to_call_function * (1 + columns)));
        });
        return cost + loops * CostModel::of_time(time_to_run_loop);
    }

    PlannerInfo* root_;
    const MatchedSource& source_;
    const AggregateQuery& query_;
    const CostModel& model_;
    const ConditionCost& where_;
    List* row_trees_; // of the conditions, and of the joins that need look-ups
    double repeats_;  // of a row, by unnest()
    Cost look_ups_;
    double source_rows_;
    double rows_; // that come out of the joins
    bool stored_counts_;

    SplitCost cost_;
    double keys_taken_ = 0;
    double partials_ = 0;
    Cost partials_cost_ = 0;
    bool needs_rows_ = false;
    bool has_pass_ = false;
    AttributeMask coded_ = 0;   // read by the pass
    AttributeMask decoded_ = 0; // the same, for each row's value
    List* evaluated_ = NIL;
};

} // namespace

// Partial aggregates cost least when they arrive in order, for which `keys` is 0.
Cost cost_partials(double partials, int keys, std::size_t measures) {
    const bool spills = partials * memory_per_partial > static_cast<double>(aggregate_memory());
    const double comparisons = std::max(keys * std::log2(std::max(partials, 1.0)), 1.0);
    return partials * cpu_operator_cost *
           (operators_per_partial + keys * operators_per_partial_key +
            comparisons * operators_per_comparison + (spills ? operators_per_spilled_partial : 0) +
            static_cast<double>(measures - 1) * operators_per_partial_state);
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

    AggregationCost aggregation(root, source, model, where, joins);
    const SplitCost work = aggregation.estimate();
    const bool reads_bitmaps = aggregation.needs_rows();
    SourcePlan plan{.fixed_cost = work.repeated,
                    .divisible_cost = work.divisible,
                    .partials = aggregation.partials(),
                    .combining =
                        cost_partials(aggregation.partials(),
                                      static_cast<int>(source.query.grouping_columns.size()),
                                      source.query.measures.size())};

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
