#include "query/aggregate/group_table.h"

extern "C" {
#include "utils/memutils.h"
}

#include <numeric>

namespace plwah {

namespace {

// The table counts each group's rows itself, and a DISTINCT count needs no more than that.
bool needs_accumulator(const AggregateQuery& query, int spec) {
    return spec != 0 && query.specs[spec].kind != StateSpec::Kind::distinct;
}

// With the first grouping column as the most significant, groups come out in the order of the sort
// that follows, which then has next to nothing to do. But a key that grows needs that place more,
// and the argument of a DISTINCT count has to be the least significant.
Vector<GroupKey*> by_significance(std::span<const pg::Owned<GroupKey>> keys, bool is_distinct) {
    Vector<GroupKey*> digits;
    for (const pg::Owned<GroupKey>& key : keys)
        digits.push_back(key.get());
    const std::span<GroupKey*> of_columns = std::span(digits).subspan(is_distinct ? 1 : 0);
    std::ranges::reverse(of_columns);
    if (const auto growing = std::ranges::find_if(of_columns, &GroupKey::grows);
        growing != of_columns.end() && !of_columns.back()->grows())
        std::swap(*growing, of_columns.back());
    return digits;
}

} // namespace

struct GroupTable::DecodedKey {
    std::array<Code, batch_rows> codes;
    Values values;
};

// A group has its count, its states and its place in the list for a flush. A hashed one also has
// its key and its places in the hash table, and all of those lie in vectors that may just have
// doubled.
Grouper::Capacity groups_in_memory(std::size_t keys, std::size_t accumulators, std::size_t memory) {
    const std::size_t states =
        sizeof(Row) + sizeof(Group) + accumulators * Accumulator::bytes_per_group;
    const std::size_t hashing = (keys + 1) / 2 * sizeof(Code) + 2 * sizeof(Group);
    return {.by_key = std::max(memory / states, 2 * batch_rows),
            .hashed = std::max(memory / (2 * (states + hashing)), 2 * batch_rows)};
}

GroupTable::GroupTable(const AggregateSource& source, Task task, Batch& batch,
                       Vector<pg::Owned<GroupKey>> keys, std::span<const char> by_codes,
                       std::size_t memory)
    : source_(source), task_(std::move(task)), batch_(batch), by_codes_(by_codes), memory_(memory),
      keys_(std::move(keys)),
      grouper_(batch,
               by_significance(keys_, source.query.specs[task_.specs.front()].kind ==
                                          StateSpec::Kind::distinct),
               groups_in_memory(keys_.size(),
                                std::ranges::count_if(task_.specs,
                                                      [&](int spec) {
                                                          return needs_accumulator(source.query,
                                                                                   spec);
                                                      }),
                                memory)) {
    if (const StateSpec& first = source.query.specs[task_.specs.front()];
        first.kind == StateSpec::Kind::distinct)
        distinct_.emplace(first);
    start_accumulators();
}

void GroupTable::start_accumulators() {
    const pg::InContext lasting(batch_.source_context());
    for (const int spec : task_.specs)
        accumulators_.push_back(needs_accumulator(source_.query, spec)
                                    ? make_accumulator(source_.query.specs[spec], batch_,
                                                       by_codes_[spec] != 0, states_context_.get())
                                    : nullptr);
}

void GroupTable::add(const std::function<Accumulator::Input(int spec)>& input_of) {
    const Row* const weights = batch_.weights();
    const Group* const groups = grouper_.assign();
    rows_.resize(grouper_.size());
    all_rows_ += weights != nullptr ? std::accumulate(weights, weights + batch_.size(), Row{0})
                                    : batch_.size();
    if (distinct_)
        return input_of(task_.specs.front()).rows.for_each([&](std::size_t row) {
            rows_[groups[row]] = 1;
        });

    std::array<Row, few_groups> counts;
    const std::span<Row> rows_by_group(
        counts.data(), weights == nullptr && rows_.size() <= few_groups ? rows_.size() : 0);
    count_rows(groups, weights, rows_by_group);
    for (std::size_t at = 0; at < accumulators_.size(); ++at) {
        if (!accumulators_[at])
            continue;
        Accumulator::Input input = input_of(task_.specs[at]);
        input.groups = groups;
        input.rows_by_group = rows_by_group;
        accumulators_[at]->resize(rows_.size());
        accumulators_[at]->add(input);
    }
}

void GroupTable::count_rows(const Group* groups, const Row* weights, std::span<Row> rows_by_group) {
    const std::size_t size = batch_.size();
    Row* const rows = rows_.data();
    if (!rows_by_group.empty()) {
        add_up_few_groups(groups, size, rows_by_group, [](std::size_t /*row*/) { return 1; });
        for (Group group = 0; group < rows_by_group.size(); ++group)
            rows[group] += rows_by_group[group];
    } else {
        for (std::size_t row = 0; row < size; ++row)
            rows[groups[row]] += weights != nullptr ? weights[row] : 1;
    }
}

// A join can make more rows than the 32 bits of a state count.
bool GroupTable::is_full() const {
    std::size_t memory = states_context_.bytes();
    for (const pg::Owned<GroupKey>& key : keys_)
        memory += key->memory();
    return !grouper_.has_room_for_batch() || memory > memory_ / 2 || all_rows_ > INT32_MAX;
}

void GroupTable::flush() {
    // Writing resets the batch's context, which may be the current one.
    const pg::InContext lasting(batch_.source_context());
    Vector<Group> groups;
    groups.reserve(rows_.size() - std::ranges::count(rows_, 0));
    for (Group group = 0; group < rows_.size(); ++group)
        if (rows_[group] > 0)
            groups.push_back(group);
    grouper_.sort(groups);
    for (std::size_t begin = 0; begin < groups.size(); begin += batch_rows)
        write(std::span(groups).subspan(begin, std::min(batch_rows, groups.size() - begin)));

    grouper_.clear();
    for (const pg::Owned<GroupKey>& key : keys_)
        key->clear();
    rows_.clear();
    all_rows_ = 0;
    accumulators_.clear();
    states_context_.reset();
    start_accumulators();
}

void GroupTable::write(std::span<const Group> groups) {
    batch_.free_values();
    const pg::InContext current(batch_.batch_context());
    DecodedKeys keys;
    for (const pg::Owned<GroupKey>& coded : keys_) {
        DecodedKey& key = *keys.emplace_back(pg::make<DecodedKey>());
        grouper_.get_codes(*coded, groups, key.codes.data());
        coded->decode(std::span(key.codes).first(groups.size()), key.values);
    }
    if (distinct_)
        write_distinct(groups, keys);
    else
        write_states(groups, keys);
}

// May ereport.
void GroupTable::begin_partial(const DecodedKeys& keys, std::size_t row) {
    source_.partials.begin(task_.set);
    std::size_t position = distinct_ ? 1 : 0;
    for (GroupingSet rest = source_.query.sets[task_.set]; rest != 0; rest &= rest - 1)
        source_.partials.set_column(std::countr_zero(rest),
                                    keys[position++]->values.nullable_datum(row));
}

void GroupTable::write_states(std::span<const Group> groups, const DecodedKeys& keys) {
    Vector<PartialState> states(accumulators_.size() * groups.size());
    for (std::size_t at = 0; at < accumulators_.size(); ++at) {
        PartialState* const own = &states[at * groups.size()];
        if (accumulators_[at])
            accumulators_[at]->save(groups, own);
        else
            std::ranges::transform(groups, own,
                                   [&](Group group) { return PartialState{rows_[group]}; });
    }
    pg::call([&] {
        for (std::size_t row = 0; row < groups.size(); ++row) {
            begin_partial(keys, row);
            for (std::size_t at = 0; at < accumulators_.size(); ++at)
                source_.partials.set_state(task_.specs[at], states[at * groups.size() + row]);
            source_.partials.add();
        }
    });
}

// The groups are in the order of their keys, so those that differ only in the distinct value are
// neighbours, and share a partial aggregate.
void GroupTable::write_distinct(std::span<const Group> groups, const DecodedKeys& keys) {
    const auto continues_after = [&](std::size_t row) {
        return row + 1 < groups.size() && !distinct_->is_full() &&
               std::all_of(keys.begin() + 1, keys.end(), [&](const pg::Owned<DecodedKey>& key) {
                   return key->codes[row] == key->codes[row + 1];
               });
    };
    // Packing a value decompresses it.
    pg::Context decompressed("plwah distinct values");
    const pg::InContext current(decompressed.get());
    pg::call([&] {
        for (std::size_t row = 0; row < groups.size(); ++row) {
            distinct_->add(keys.front()->values.datum(row));
            if (continues_after(row))
                continue;
            begin_partial(keys, row);
            source_.partials.set_state(task_.specs.front(), distinct_->take());
            source_.partials.add();
            decompressed.reset();
        }
    });
}

} // namespace plwah
