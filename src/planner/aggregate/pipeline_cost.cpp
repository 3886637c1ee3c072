#include "planner/aggregate/pipeline_cost.h"

#include "cost/work_time.h"
#include "pg/list.h"
#include "planner/match/costs.h"
#include "query/aggregate/group_table.h"
#include "query/aggregate/segment_partials.h"
#include "query/functions/expression.h"
#include "query/functions/step_function.h"
#include "query/source/segment_rows.h"

extern "C" {
#include "optimizer/cost.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

// In nanoseconds, for each row.
constexpr double time_to_run_loop = 1.5;
constexpr double time_to_hash_row = 10;
constexpr double time_to_number_value = 3;
constexpr double time_to_find_run = 5;
constexpr double time_to_call_function = 25;
constexpr double time_to_place_row = 5; // in a column that is made from bitmaps
constexpr double time_to_code_pending_value = 30;

// How many calls it takes to find the boundaries of one step of a step function.
constexpr double samples_per_step = 20;

} // namespace

List* PipelineCost::argument_of(const StateSpec& spec) const {
    return spec.argument != StateSpec::none
               ? list_make1(list_nth(source.query.arguments, spec.argument))
               : NIL;
}

void PipelineCost::add_spec(const StateSpec& spec, bool in_key_order) {
    List* trees = argument_of(spec);
    if (spec.column != StateSpec::none && (in_key_order || spec.kind == StateSpec::Kind::count ||
                                           spec.kind == StateSpec::Kind::distinct)) {
        coded_ |= attributes_read(source.attributes, std::exchange(trees, NIL));
    }
    if (spec.filter != StateSpec::none)
        trees = lappend(trees, list_nth(source.query.filters, spec.filter));
    evaluated_ = list_concat_unique_ptr(evaluated_, trees);
    decoded_ |= attributes_read(source.attributes, trees);
    const bool calls_function = spec.is_extreme() && !in_key_order && !get_typbyval(spec.type);
    cost_.divisible +=
        rows * CostModel::of_time(calls_function ? time_to_call_function : time_to_aggregate_row);
}

double PipelineCost::add_group_table(List* keys, std::size_t accumulators) {
    double possible_keys = 1;
    AttributeMask coded = 0;
    for (Expr* const key : pg::items<Expr>(keys)) {
        if (const int column = column_of(key); column != StateSpec::none) {
            if (mask_of_own(source.attributes[column]) == 0) {
                possible_keys *= values_of(key);
                continue;
            }
            coded |= mask_of(source.attributes[column]);
            possible_keys *= model.keys(source.attributes[column]);
            continue;
        }
        evaluated_ = list_append_unique_ptr(evaluated_, key);
        decoded_ |= attributes_read(source.attributes, key);
        possible_keys *= values_of(key);
        cost_.divisible += rows * CostModel::of_time(time_to_number_value);
    }
    coded_ |= coded;
    const Grouper::Capacity capacity = groups_in_memory(
        list_length(keys), accumulators, aggregate_memory() / source.query.sets.size());
    const bool is_hashed = possible_keys > static_cast<double>(capacity.by_key);
    if (is_hashed)
        cost_.divisible += rows * CostModel::of_time(time_to_hash_row);

    // A table that overflows starts again, and so meets most groups more than once.
    const double groups = groups_of(keys);
    const bool overflows = is_hashed && groups > static_cast<double>(capacity.hashed);
    const double written = std::min(overflows ? rows : groups * model.segments(), rows);
    for (; coded != 0; coded &= coded - 1)
        cost_.divisible += model.decode_values(std::countr_zero(coded), written);
    return written;
}

SplitCost PipelineCost::finish(List* row_trees) {
    for (const Matcher* const test : pg::items<Matcher>(source.tests)) {
        const ConditionCost cost = cost_condition(root, source.index, model, *test, 1);
        cost_.repeated += cost.ranks + cost.bitmaps;
    }
    const AttributeMask tested = attributes_read(source.attributes, row_trees);
    coded_ |= source.unnested ? mask_of(*source.unnested) : 0;
    const int columns = std::popcount(tested | coded_ | decoded_);
    cost_.add(read_columns(tested, tested, source_rows, columns));
    cost_.add(read_columns((coded_ | decoded_) & ~tested, decoded_, rows, columns));
    for (Expr* const tree : pg::items<Expr>(row_trees))
        cost_.divisible += source_rows * cost_per_row(tree);
    for (Expr* const tree : pg::items<Expr>(evaluated_))
        cost_.divisible += rows * cost_per_row(tree);
    return cost_;
}

SplitCost PipelineCost::read_columns(AttributeMask read, AttributeMask decoded, double count,
                                     int columns) const {
    SplitCost cost;
    for (AttributeMask rest = read; rest != 0; rest &= rest - 1) {
        const Attribute attribute = std::countr_zero(rest);
        cost.divisible += model.pending_rows() * where.selectivity *
                          CostModel::of_time(time_to_code_pending_value);
        if ((decoded & mask_of(attribute)) != 0)
            cost.divisible += model.decode_values(attribute, count);
        if (model.has_row_values(attribute))
            cost.divisible += model.read_values(attribute, count);
        else
            cost.add(make_from_bitmaps(attribute, columns), model.repeated_share(attribute));
    }
    return cost;
}

// A window reads again every piece of a bitmap that reaches into it.
Cost PipelineCost::make_from_bitmaps(Attribute attribute, int columns) const {
    const Selectivity share = 1 - where.excluded[attribute];
    const double window = window_for_bitmaps(columns, aggregate_memory());
    const double windows = std::ceil(model.rows() / std::max(model.segments(), 1.0) / window);
    const double piece_rows = model.keys(attribute) * page_capacity / sizeof(Row);
    const double readings = std::min(windows, 1 + piece_rows / window);
    return readings * (model.read_bitmaps(attribute, share) +
                       share * model.rows() * CostModel::of_time(time_to_place_row)) +
           windows * share * model.read_keys(attribute);
}

// Given the planner's state, PostgreSQL 17 would look for a table behind a tree's array column.
QualCost cost_of_trees(List* trees) {
    QualCost cost;
    cost_qual_eval(&cost, trees, nullptr);
    return cost;
}

// What has no typed loop costs more than in PostgreSQL's own plan, unless it reads a single
// column with few keys or is a step function.
Cost PipelineCost::cost_per_row(Expr* tree, bool keys_repeat) const {
    Cost cost = 0;
    const int loops = count_vector_nodes(tree, [&](Expr* interpreted) {
        const AttributeMask read = attributes_read(source.attributes, interpreted);
        const QualCost own = cost_of_trees(list_make1(interpreted));
        const int columns =
            list_length(add_columns_read(NIL, reinterpret_cast<Node*>(interpreted)));
        double share = columns > 0 ? 1 : 0;
        if (columns == 1 && read == 0)
            share = std::min(joined_values(interpreted) / rows, 1.0);
        if (keys_repeat && columns == 1 && read != 0) {
            const Attribute attribute = std::countr_zero(read);
            if (model.keys(attribute) <= max_cached_codes())
                share = std::min(model.stored_keys(attribute) / rows, 1.0);
            if (model.has_row_values(attribute) && find_step_function(interpreted)) {
                const double samples = samples_per_step * values_of(interpreted) * model.segments();
                share = std::min(share, samples / rows);
                cost += CostModel::of_time(time_to_find_run);
            }
        }
        cost += share * (own.per_tuple + CostModel::of_time(time_to_call_function * (1 + columns)));
    });
    return cost + loops * CostModel::of_time(time_to_run_loop);
}

} // namespace plwah::planner
