#include "query/aggregate/group_reader.h"

#include "query/aggregate/results.h"

namespace plwah {

namespace {

Datum grouping_mask(const AggregateCall& call, GroupingSet set) {
    int32 mask = 0;
    for (const std::uint8_t column : std::span(call.arguments, call.argument_count))
        mask = mask << 1 | ((set >> column & 1) == 0 ? 1 : 0);
    return Int32GetDatum(mask);
}

} // namespace

GroupReader::GroupReader(PartialSorter& partials, const AggregateQuery& query, TopGroups top)
    : partials_(partials), query_(query), top_(top), row_context_("plwah group"),
      combining_context_("plwah combining"), combiners_(query.specs.size()),
      distinct_(query.specs.size()), totals_(query.specs.size()) {
    for (const GroupingColumn& column : query.grouping_columns)
        types_.push_back(TypeStorage::of(column.type));
    const auto counters =
        std::ranges::count(query.specs, StateSpec::Kind::distinct, &StateSpec::kind);
    for (std::size_t number = 0; number < combiners_.size(); ++number) {
        const StateSpec& spec = query.specs[number];
        if (OidIsValid(spec.combine))
            combiners_[number].emplace(spec, row_context_.get());
        if (spec.kind == StateSpec::Kind::distinct)
            distinct_[number] = pg::make<DistinctCounter>(spec, aggregate_memory() / counters);
    }
    for (std::size_t set = 0; set < query.sets.size(); ++set) {
        if (query.sets[set] == 0) {
            partials.begin(set);
            partials.add();
        }
    }
    partials.commit();
}

bool GroupReader::next(Datum* values, bool* nulls) {
    if (!std::exchange(started_, true))
        has_partial_ = partials_.next();
    GroupingSet set;
    do {
        if (!has_partial_)
            return false;
        set = query_.sets[partials_.set()];
        read_group(values, nulls);
    } while (!may_be_at_top());

    const pg::InContext current(row_context_.get());
    pg::call([&] {
        std::size_t position = types_.size();
        for (const AggregateCall& call : query_.calls) {
            const NullableDatum result =
                call.function == AggregateCall::Function::grouping
                    ? NullableDatum{grouping_mask(call, set), false}
                    : result_of(call, query_.specs[call.spec], totals_[call.spec]);
            values[position] = result.value;
            nulls[position++] = result.isnull;
        }
    });
    return true;
}

// Gives the grouping columns, and adds up the group's partial aggregates.
void GroupReader::read_group(Datum* values, bool* nulls) {
    row_context_.reset();
    const pg::InContext current(row_context_.get());
    std::ranges::fill(totals_, PartialState{});
    pg::call([&] {
        for (std::size_t column = 0; column < types_.size(); ++column) {
            const NullableDatum value = partials_.column(column);
            values[column] = value.isnull ? 0 : types_[column].copy(value.value);
            nulls[column] = value.isnull;
        }
    });
    do {
        add_partial();
        has_partial_ = partials_.next();
    } while (has_partial_ && !partials_.starts_group());
    for (std::size_t spec = 0; spec < totals_.size(); ++spec)
        if (distinct_[spec])
            totals_[spec].count = distinct_[spec]->take_count();
}

// The sort above the node still chooses the groups. This spares it those that enough others beat.
bool GroupReader::may_be_at_top() {
    if (top_.groups == 0)
        return true;
    const std::int64_t count = totals_[top_.spec].count;
    if (std::ssize(greatest_counts_) == top_.groups) {
        if (count <= greatest_counts_.front())
            return count == greatest_counts_.front();
        std::ranges::pop_heap(greatest_counts_, std::greater());
        greatest_counts_.pop_back();
    }
    greatest_counts_.push_back(count);
    std::ranges::push_heap(greatest_counts_, std::greater());
    return true;
}

void GroupReader::add_partial() {
    for (std::size_t spec = 0; spec < totals_.size(); ++spec) {
        const PartialState state = partials_.state(spec);
        std::optional<StateCombiner>& combiner = combiners_[spec];
        if (!combiner && !distinct_[spec]) {
            totals_[spec].count += state.count;
            continue;
        }
        combining_context_.reset();
        const pg::InContext current(combining_context_.get());
        if (combiner)
            pg::call([&] { combiner->add(totals_[spec], state); });
        else
            distinct_[spec]->add(state);
    }
}

} // namespace plwah
