#include "query/aggregate/grouping_sink.h"

#include "query/aggregate/group_table.h"
#include "query/functions/filter.h"
#include "query/join/probe.h"

namespace plwah {

namespace {

class GroupingSink final : public Sink {
  public:
    GroupingSink(const AggregateSource& source, std::span<const Task> tasks, Batch& batch,
                 std::size_t memory, Filters filters);

    void add() override {
        batch_.in_slices([&](std::size_t /*begin*/) { add_slice(); });
    }
    void finish() override;

  private:
    // A key, a filter or an argument, and its outcome in the current slice.
    struct Evaluated {
        pg::Owned<Expression> expression;
        std::uint64_t slice = 0;
        Flags flags;
        Accumulator::Input input{};
    };

    class EarlierArgument;

    Vector<pg::Owned<GroupKey>> keys_of(const Task& task);
    void add_slice();
    Evaluated& evaluated(pg::Owned<Evaluated>& place, List* trees, int position,
                         const FindComputed& find_computed = nullptr);
    pg::Owned<Expression> find_earlier_argument(Expr* part, int before);
    ActiveRows rows_of_filter(int filter);
    Accumulator::Input key_input_of(int number);
    Accumulator::Input input_of(int number);
    Accumulator::Input values_of(Evaluated& own, ActiveRows rows);

    const AggregateSource& source_;
    bool are_filtered_;
    Batch& batch_;
    std::uint64_t slices_ = 0;
    Vector<pg::Owned<Evaluated>> keys_; // by grouping column
    Vector<pg::Owned<Evaluated>> filters_;
    Vector<pg::Owned<Evaluated>> arguments_; // by state
    Vector<char> by_codes_;                  // by state
    GroupingSet computed_keys_ = 0;          // of all tasks, as are the aggregate states
    Vector<int> specs_;
    Vector<pg::Owned<GroupTable>> tables_;
};

class GroupingSink::EarlierArgument final : public Expression {
  public:
    EarlierArgument(GroupingSink& sink, int spec) : sink_(sink), spec_(spec) {}

    const Values& evaluate(ActiveRows /*rows*/) override { return *sink_.input_of(spec_).values; }

  private:
    GroupingSink& sink_;
    int spec_;
};

GroupingSink::GroupingSink(const AggregateSource& source, std::span<const Task> tasks, Batch& batch,
                           std::size_t memory, Filters filters)
    : source_(source), are_filtered_(filters == Filters::applied), batch_(batch),
      keys_(list_length(source.query.keys)), filters_(list_length(source.query.filters)),
      arguments_(source.query.specs.size()), by_codes_(source.query.specs.size()) {
    Vector<Task> tables;
    for (const Task& task : tasks) {
        Task shared{task.set, {}};
        for (const int number : task.specs) {
            const StateSpec& spec = source.query.specs[number];
            if (std::ranges::count(specs_, number) == 0)
                specs_.push_back(number);
            by_codes_[number] = static_cast<char>(source.in_key_order[number] &&
                                                  batch_.column(spec.column).is_ordered());
            if (spec.kind == StateSpec::Kind::distinct)
                tables.push_back({task.set, {number}});
            else
                shared.specs.push_back(number);
        }
        if (!shared.specs.empty())
            tables.push_back(std::move(shared));
    }
    for (const Task& task : tables)
        tables_.push_back(pg::make<GroupTable>(source, task, batch_, keys_of(task), by_codes_,
                                               memory / tables.size()));
}

Vector<pg::Owned<GroupKey>> GroupingSink::keys_of(const Task& task) {
    const AggregateQuery& query = source_.query;
    Vector<pg::Owned<GroupKey>> keys;
    const int first = task.specs.front();
    if (const StateSpec& spec = query.specs[first]; spec.kind == StateSpec::Kind::distinct)
        keys.push_back(spec.column != StateSpec::none ? make_column_key(batch_, spec.column)
                                                      : make_computed_key(spec.type, [this, first] {
                                                            return input_of(first);
                                                        }));
    for (GroupingSet rest = query.sets[task.set]; rest != 0; rest &= rest - 1) {
        const int number = std::countr_zero(rest);
        const int column = column_of(list_nth(query.keys, number));
        computed_keys_ |= column == StateSpec::none ? GroupingSet{1} << number : 0;
        keys.push_back(column != StateSpec::none
                           ? make_column_key(batch_, column)
                           : make_computed_key(query.grouping_columns[number].type,
                                               [this, number] { return key_input_of(number); }));
    }
    return keys;
}

void GroupingSink::add_slice() {
    ++slices_;
    // The slice may yet prove too large, so no table gets it until all has been evaluated.
    for (GroupingSet rest = computed_keys_; rest != 0; rest &= rest - 1)
        key_input_of(std::countr_zero(rest));
    for (const int spec : specs_)
        input_of(spec);

    const std::function<Accumulator::Input(int)> input = [&](int spec) { return input_of(spec); };
    for (const pg::Owned<GroupTable>& table : tables_)
        table->add(input);
    // Flushing frees the values, so all tables have had them first.
    for (const pg::Owned<GroupTable>& table : tables_)
        if (table->is_full())
            table->flush();
}

void GroupingSink::finish() {
    for (const pg::Owned<GroupTable>& table : tables_)
        table->flush();
}

GroupingSink::Evaluated& GroupingSink::evaluated(pg::Owned<Evaluated>& place, List* trees,
                                                 int position, const FindComputed& find_computed) {
    if (!place) {
        const pg::InContext lasting(batch_.source_context());
        place = pg::make<Evaluated>();
        place->expression = compile_expression(static_cast<Expr*>(list_nth(trees, position)),
                                               batch_, source_.context, find_computed);
    }
    return *place;
}

// Without a filter an argument is computed for every row, so using it again can raise no new error.
pg::Owned<Expression> GroupingSink::find_earlier_argument(Expr* part, int before) {
    for (int number = 0; number < before; ++number) {
        const StateSpec& spec = source_.query.specs[number];
        if (spec.filter == StateSpec::none && spec.argument != StateSpec::none &&
            spec.column == StateSpec::none &&
            pg::call([&] { return equal(part, list_nth(source_.query.arguments, spec.argument)); }))
            return pg::make<EarlierArgument>(*this, number);
    }
    return nullptr;
}

ActiveRows GroupingSink::rows_of_filter(int filter) {
    const ActiveRows all{batch_.size()};
    if (filter == StateSpec::none || are_filtered_)
        return all;
    Evaluated& own = evaluated(filters_[filter], source_.query.filters, filter);
    if (std::exchange(own.slice, slices_) != slices_)
        own.input.rows = own.expression->evaluate(all).where_true(all, own.flags);
    return own.input.rows;
}

Accumulator::Input GroupingSink::key_input_of(int number) {
    return values_of(evaluated(keys_[number], source_.query.keys, number), {batch_.size()});
}

Accumulator::Input GroupingSink::input_of(int number) {
    const StateSpec& spec = source_.query.specs[number];
    const ActiveRows rows = rows_of_filter(spec.filter);
    const bool counts_column =
        spec.kind == StateSpec::Kind::count && spec.column != StateSpec::none;
    const bool needs_only_nulls =
        counts_column || by_codes_[number] != 0 ||
        (spec.kind == StateSpec::Kind::distinct && spec.column != StateSpec::none);
    if (spec.argument == StateSpec::none || (counts_column && are_filtered_) ||
        (needs_only_nulls && !batch_.column(spec.column).may_have_nulls()))
        return {nullptr, rows, nullptr, batch_.weights()};

    Evaluated& own = evaluated(arguments_[number], source_.query.arguments, spec.argument,
                               [&](Expr* part) { return find_earlier_argument(part, number); });
    return values_of(own, rows);
}

Accumulator::Input GroupingSink::values_of(Evaluated& own, ActiveRows rows) {
    if (std::exchange(own.slice, slices_) != slices_) {
        const Values& values = own.expression->evaluate(rows);
        own.input = {nullptr, values.not_null(rows, own.flags), &values, batch_.weights()};
    }
    return own.input;
}

} // namespace

void aggregate_rows(const AggregateSource& source, std::span<const Task> tasks, Source& rows,
                    std::size_t memory, Filters filters) {
    Pipeline pipeline(rows, source.attributes.size());
    Filter::add_to(pipeline, source.conditions, source.context);
    add_probes(pipeline, source.sides, source.finished_joins, source.context);
    GroupingSink sink(source, tasks, pipeline.batch(), memory, filters);
    pipeline.run(sink);
}

} // namespace plwah
