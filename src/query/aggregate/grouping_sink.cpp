#include "query/aggregate/grouping_sink.h"

namespace plwah {

class AggregatePass::EarlierArgument final : public Expression {
  public:
    EarlierArgument(AggregatePass& pass, int measure) : pass_(pass), measure_(measure) {}

    const Values& evaluate(ActiveRows /*rows*/) override {
        return *pass_.input_of(measure_).values;
    }

  private:
    AggregatePass& pass_;
    int measure_;
};

AggregatePass::AggregatePass(const AggregateSource& source, std::span<const Task> tasks, Rows rows,
                             std::size_t memory)
    : source_(source), are_filtered_(rows.are_filtered),
      open_own_column_(std::move(rows.open_column)),
      batch_(
          source.attributes.size(), [this](int column) { return open(column); }, rows.expected),
      conditions_(source.conditions, batch_, source.context), keys_(list_length(source.query.keys)),
      filters_(list_length(source.query.filters)), arguments_(source.query.measures.size()),
      by_codes_(source.query.measures.size()) {
    if (source.needs_look_ups())
        join_ = pg::make<BatchJoin>(source.sides, source.finished_joins, batch_, source.context);

    Vector<Task> tables;
    for (const Task& task : tasks) {
        Task shared{task.set, {}};
        for (const int number : task.measures) {
            const Measure& measure = source.query.measures[number];
            if (std::ranges::count(measures_, number) == 0)
                measures_.push_back(number);
            by_codes_[number] = static_cast<char>(source.in_key_order[number] &&
                                                  batch_.column(measure.column).is_ordered());
            if (measure.kind == Measure::Kind::distinct)
                tables.push_back({task.set, {number}});
            else
                shared.measures.push_back(number);
        }
        if (!shared.measures.empty())
            tables.push_back(std::move(shared));
    }
    for (const Task& task : tables)
        tables_.push_back(pg::make<GroupTable>(source, task, batch_, keys_of(task), by_codes_,
                                               memory / tables.size()));
}

pg::Owned<Column> AggregatePass::open(int column) const {
    return source_.attributes[column] == joined_attribute ? join_->open(column)
                                                          : open_own_column_(column);
}

Vector<pg::Owned<GroupKey>> AggregatePass::keys_of(const Task& task) {
    const AggregateQuery& query = source_.query;
    Vector<pg::Owned<GroupKey>> keys;
    const int first = task.measures.front();
    if (const Measure& measure = query.measures[first]; measure.kind == Measure::Kind::distinct)
        keys.push_back(
            measure.column != Measure::none
                ? make_column_key(batch_, measure.column)
                : make_computed_key(measure.type, [this, first] { return input_of(first); }));
    for (GroupingSet rest = query.sets[task.set]; rest != 0; rest &= rest - 1) {
        const int number = std::countr_zero(rest);
        const int column = column_of(list_nth(query.keys, number));
        computed_keys_ |= column == Measure::none ? GroupingSet{1} << number : 0;
        keys.push_back(column != Measure::none
                           ? make_column_key(batch_, column)
                           : make_computed_key(query.grouping_columns[number].type,
                                               [this, number] { return key_input_of(number); }));
    }
    return keys;
}

void AggregatePass::add(std::span<Row> rows, Row* weights) {
    const pg::InContext current(batch_.batch_context());
    batch_.start(rows);
    if (!conditions_.empty())
        rows = apply_conditions(rows, weights);
    if (rows.empty())
        return;
    if (join_)
        join_->run(rows, weights, [this](const Row* joined) { add_batch(joined); });
    else
        add_batch(weights);
}

void AggregatePass::add_batch(const Row* weights) {
    batch_.in_slices(
        [&](std::size_t begin) { add_slice(weights != nullptr ? weights + begin : nullptr); });
}

void AggregatePass::add_slice(const Row* weights) {
    ++batches_;
    weights_ = weights;
    // The slice may yet prove too large, so no table gets it until all has been evaluated.
    for (GroupingSet rest = computed_keys_; rest != 0; rest &= rest - 1)
        key_input_of(std::countr_zero(rest));
    for (const int measure : measures_)
        input_of(measure);

    const std::function<Accumulator::Input(int)> input = [&](int measure) {
        return input_of(measure);
    };
    for (const pg::Owned<GroupTable>& table : tables_)
        table->add(weights, input);
    // Flushing ends the batch, so all tables have had it first.
    for (const pg::Owned<GroupTable>& table : tables_)
        if (table->is_full())
            table->flush();
}

void AggregatePass::finish() {
    for (const pg::Owned<GroupTable>& table : tables_)
        table->flush();
}

// Leaves the batch with the rows that pass, so that the other columns are read for those alone.
std::span<Row> AggregatePass::apply_conditions(std::span<Row> rows, Row* weights) {
    Flags flags;
    std::size_t count = 0;
    conditions_.passing(flags).for_each([&](std::size_t row) {
        if (weights != nullptr)
            weights[count] = weights[row];
        rows[count++] = rows[row];
    });
    if (count < rows.size())
        batch_.start(rows.first(count));
    return rows.first(count);
}

AggregatePass::Evaluated& AggregatePass::evaluated(pg::Owned<Evaluated>& place, List* trees,
                                                   int position,
                                                   const FindComputed& find_computed) {
    if (!place) {
        const pg::InContext lasting(batch_.source_context());
        place = pg::make<Evaluated>();
        place->expression = compile_expression(static_cast<Expr*>(list_nth(trees, position)),
                                               batch_, source_.context, find_computed);
    }
    return *place;
}

// Without a filter an argument is computed for every row, so using it again can raise no new error.
pg::Owned<Expression> AggregatePass::find_earlier_argument(Expr* part, int before) {
    for (int number = 0; number < before; ++number) {
        const Measure& measure = source_.query.measures[number];
        if (measure.filter == Measure::none && measure.argument != Measure::none &&
            measure.column == Measure::none && pg::call([&] {
                return equal(part, list_nth(source_.query.arguments, measure.argument));
            }))
            return pg::make<EarlierArgument>(*this, number);
    }
    return nullptr;
}

ActiveRows AggregatePass::rows_of_filter(int filter) {
    const ActiveRows all{batch_.size()};
    if (filter == Measure::none || are_filtered_)
        return all;
    Evaluated& own = evaluated(filters_[filter], source_.query.filters, filter);
    if (std::exchange(own.batch, batches_) != batches_)
        own.input.rows = own.expression->evaluate(all).where_true(all, own.flags);
    return own.input.rows;
}

Accumulator::Input AggregatePass::key_input_of(int number) {
    return values_of(evaluated(keys_[number], source_.query.keys, number), {batch_.size()});
}

Accumulator::Input AggregatePass::input_of(int number) {
    const Measure& measure = source_.query.measures[number];
    const ActiveRows rows = rows_of_filter(measure.filter);
    const bool counts_column =
        measure.kind == Measure::Kind::count && measure.column != Measure::none;
    const bool needs_only_nulls =
        counts_column || by_codes_[number] != 0 ||
        (measure.kind == Measure::Kind::distinct && measure.column != Measure::none);
    if (measure.argument == Measure::none || (counts_column && are_filtered_) ||
        (needs_only_nulls && !batch_.column(measure.column).may_have_nulls()))
        return {nullptr, rows, nullptr, weights_};

    Evaluated& own = evaluated(arguments_[number], source_.query.arguments, measure.argument,
                               [&](Expr* part) { return find_earlier_argument(part, number); });
    return values_of(own, rows);
}

Accumulator::Input AggregatePass::values_of(Evaluated& own, ActiveRows rows) {
    if (std::exchange(own.batch, batches_) != batches_) {
        const Values& values = own.expression->evaluate(rows);
        own.input = {nullptr, values.not_null(rows, own.flags), &values, weights_};
    }
    return own.input;
}

} // namespace plwah
