#include "query/aggregate/partials.h"

extern "C" {
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
}

namespace plwah {

namespace {

std::size_t states_of(const StateSpec& spec) {
    return spec.kind == StateSpec::Kind::exact_moments ? 2 : OidIsValid(spec.state_type) ? 1 : 0;
}

} // namespace

PartialSorter::Layout::Layout(const AggregateQuery& query) : specs(query.specs.size()) {
    const auto add = [&](pg::SortColumn column) {
        columns.push_back(column);
        return columns.size() - 1;
    };
    const pg::SortColumn number{.type = INT4OID, .less = Int4LessOperator};
    if (query.sets.size() > 1)
        set = add(number);
    grouping = columns.size();
    for (const GroupingColumn& column : query.grouping_columns)
        add(column);
    attempt = add(number);

    for (std::size_t at = 0; at < specs.size(); ++at) {
        const StateSpec& spec = query.specs[at];
        specs[at] = add({.type = INT8OID});
        for (std::size_t state = 0; state < states_of(spec); ++state)
            add({.type = spec.state_type});
    }
}

// A sort needs some key, and the attempts are in order already.
PartialSorter::PartialSorter(const AggregateQuery& query, std::size_t memory)
    : query_(query), layout_(query),
      sorter_(layout_.columns, std::max<std::size_t>(layout_.attempt, 1), memory),
      values_(layout_.columns.size()), nulls_(layout_.columns.size()) {}

void PartialSorter::put(std::size_t position, NullableDatum value) {
    if (position == Layout::absent)
        return;
    values_[position] = value.value;
    nulls_[position] = static_cast<char>(value.isnull);
}

void PartialSorter::begin(std::size_t set) {
    std::ranges::fill(nulls_, 1);
    put(layout_.set, {Int32GetDatum(static_cast<int32>(set)), false});
    put(layout_.attempt, {Int32GetDatum(attempt_), false});
}

void PartialSorter::set_column(std::size_t column, NullableDatum value) {
    put(layout_.grouping + column, value);
}

void PartialSorter::set_state(std::size_t spec, const PartialState& state) {
    if (state.count == 0)
        return;
    const Datum fields[] = {Int64GetDatum(state.count), state.value, state.squares};
    for (std::size_t field = 0; field <= states_of(query_.specs[spec]); ++field)
        put(layout_.specs[spec] + field, {fields[field], false});
}

void PartialSorter::add() {
    sorter_.add(values_.data(), reinterpret_cast<const bool*>(nulls_.data()));
}

void PartialSorter::add_count(std::size_t set, std::span<const int> specs, std::int64_t count) {
    begin(set);
    for (const int spec : specs)
        set_state(spec, {.count = count});
    add();
}

bool PartialSorter::next() {
    starts_group_ = false;
    while (sorter_.next()) {
        starts_group_ = starts_group_ || !sorter_.repeats(layout_.attempt);
        if (!std::ranges::binary_search(rolled_back_,
                                        DatumGetInt32(sorter_.values()[layout_.attempt])))
            return true;
    }
    return false;
}

std::size_t PartialSorter::set() const {
    return layout_.set != Layout::absent ? DatumGetInt32(sorter_.values()[layout_.set]) : 0;
}

NullableDatum PartialSorter::column(std::size_t column) const {
    return {sorter_.values()[layout_.grouping + column],
            sorter_.nulls()[layout_.grouping + column]};
}

PartialState PartialSorter::state(std::size_t spec) const {
    const std::size_t position = layout_.specs[spec];
    if (sorter_.nulls()[position])
        return {};
    const Datum* const fields = sorter_.values() + position;
    const std::size_t states = states_of(query_.specs[spec]);
    return {DatumGetInt64(fields[0]), states > 0 ? fields[1] : 0, states > 1 ? fields[2] : 0};
}

} // namespace plwah
