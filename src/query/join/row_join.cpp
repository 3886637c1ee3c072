#include "query/join/row_join.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

namespace {

Vector<RowFunction> functions_of(List* trees, ExprContext* context) {
    Vector<RowFunction> functions;
    for (Expr* const tree : pg::items<Expr>(trees))
        functions.emplace_back(tree, context);
    return functions;
}

} // namespace

RowJoin::RowJoin(std::span<Side* const> sides, std::size_t columns, List* conditions, List* outputs,
                 ExprContext* context)
    : columns_(columns), conditions_(functions_of(conditions, context)),
      outputs_(functions_of(outputs, context)) {
    for (Side* const side : sides) {
        const Join& join = side->join();
        stages_.push_back({*side, functions_of(join.probes, context),
                           functions_of(join.match_conditions, context),
                           functions_of(join.conditions, context)});
        probe_.resize(std::max(probe_.size(), join.keys.size()));
    }
}

void RowJoin::start() {
    open_stages_ = 0;
    if (passes(conditions_))
        look_up(stages_[open_stages_++]);
}

bool RowJoin::next(Datum* values, bool* nulls) {
    while (open_stages_ > 0) {
        if (!advance(stages_[open_stages_ - 1])) {
            --open_stages_;
        } else if (open_stages_ < stages_.size()) {
            look_up(stages_[open_stages_++]);
        } else {
            for (RowFunction& output : outputs_) {
                const NullableDatum value = evaluate(output);
                *values++ = value.value;
                *nulls++ = value.isnull;
            }
            return true;
        }
    }
    return false;
}

void RowJoin::look_up(Stage& stage) {
    MemoryContext caller = MemoryContextSwitchTo(scratch_.get());
    bool is_null = false;
    for (std::size_t at = 0; at < stage.probes.size() && !is_null; ++at) {
        const NullableDatum value = evaluate(stage.probes[at]);
        probe_[at] = value.value;
        is_null = value.isnull;
    }
    const Match match = stage.side.find(is_null ? nullptr : probe_.data());
    MemoryContextSwitchTo(caller);
    MemoryContextReset(scratch_.get());
    stage.upcoming = match != in_other_batch ? match : no_match;
    stage.is_unmatched = match != in_other_batch && stage.side.join().keeps_unmatched();
}

// Goes on to the stage's next result for the row so far.
bool RowJoin::advance(Stage& stage) {
    const Join& join = stage.side.join();
    while (stage.upcoming != no_match) {
        CHECK_FOR_INTERRUPTS();
        take_columns(stage.side, stage.upcoming);
        stage.upcoming = stage.side.keys().next_with_key(stage.upcoming);
        if (!passes(stage.match_conditions))
            continue;
        stage.is_unmatched = false;
        if (join.needs_one_match())
            stage.upcoming = no_match;
        if (join.kind != JoinKind::anti && passes(stage.conditions))
            return true;
    }
    if (!std::exchange(stage.is_unmatched, false))
        return false;
    take_columns(stage.side, no_match);
    return passes(stage.conditions);
}

void RowJoin::take_columns(const Side& side, Match match) {
    const std::span<const int> numbers = side.join().columns;
    for (std::size_t at = 0; at < numbers.size(); ++at)
        columns_[numbers[at]] = side.column(at).value_of(side.column(at).code_of(match));
}

bool RowJoin::passes(std::span<RowFunction> conditions) {
    if (conditions.empty())
        return true;
    MemoryContext caller = MemoryContextSwitchTo(scratch_.get());
    const bool all_true = std::ranges::all_of(conditions, [&](RowFunction& condition) {
        const NullableDatum result = evaluate(condition);
        return !result.isnull && DatumGetBool(result.value);
    });
    MemoryContextSwitchTo(caller);
    MemoryContextReset(scratch_.get());
    return all_true;
}

NullableDatum RowJoin::evaluate(RowFunction& function) {
    return function([&](int number) { return columns_[number]; });
}

} // namespace plwah
