#include "query/aggregate/group_table.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

namespace {

Vector<int> columns_to_group_by(const AggregateQuery& query, const Task& task) {
    Vector<int> columns;
    for (GroupingSet rest = query.sets[task.set]; rest != 0; rest &= rest - 1)
        columns.push_back(std::countr_zero(rest));
    if (const Measure& first = query.measures[task.measures.front()];
        first.kind == Measure::Kind::distinct)
        columns.push_back(first.column);
    return columns;
}

} // namespace

// Its key and its places in the hash table, its count and its states, in vectors that may just have
// doubled.
std::size_t groups_in_memory(std::size_t columns, std::size_t measures, std::size_t memory) {
    const std::size_t per_group = (columns + 1) / 2 * sizeof(Code) + 3 * sizeof(Group) +
                                  (measures - 1) * Accumulator::bytes_per_group;
    return std::max(memory / (2 * per_group), 2 * batch_rows);
}

GroupTable::GroupTable(const AggregateSource& source, Task task, Batch& batch,
                       std::span<const char> by_codes, std::size_t memory)
    : source_(source), task_(std::move(task)), batch_(batch), by_codes_(by_codes), memory_(memory),
      is_distinct_(source.query.measures[task_.measures.front()].kind == Measure::Kind::distinct),
      columns_(columns_to_group_by(source.query, task_)),
      grouper_(batch, columns_,
               groups_in_memory(columns_.size(),
                                task_.measures.size() + 1 - std::ranges::count(task_.measures, 0),
                                memory)) {
    start_accumulators();
}

void GroupTable::start_accumulators() {
    const pg::InContext lasting(batch_.source_context());
    for (const int measure : task_.measures)
        accumulators_.push_back(measure == 0 ? nullptr
                                             : make_accumulator(source_.query.measures[measure],
                                                                batch_, by_codes_[measure] != 0,
                                                                states_context_.get()));
}

void GroupTable::add(const Row* weights,
                     const std::function<Accumulator::Input(int measure)>& input_of) {
    const Group* const groups = grouper_.assign();
    const std::size_t size = batch_.size();
    rows_.resize(grouper_.size());
    Row* const rows = rows_.data();
    std::array<Row, few_groups> counts;
    const std::span<Row> rows_by_group(
        counts.data(), weights == nullptr && rows_.size() <= few_groups ? rows_.size() : 0);
    if (!rows_by_group.empty()) {
        add_up_few_groups(groups, size, rows_by_group, [](std::size_t /*row*/) { return 1; });
        for (Group group = 0; group < rows_by_group.size(); ++group)
            rows[group] += rows_by_group[group];
    } else {
        for (std::size_t row = 0; row < size; ++row)
            rows[groups[row]] += weights != nullptr ? weights[row] : 1;
    }

    for (std::size_t at = 0; at < accumulators_.size(); ++at) {
        if (!accumulators_[at])
            continue;
        Accumulator::Input input = input_of(task_.measures[at]);
        input.groups = groups;
        input.rows_by_group = rows_by_group;
        accumulators_[at]->resize(rows_.size());
        accumulators_[at]->add(input);
    }
}

bool GroupTable::is_full() const {
    return !grouper_.has_room_for_batch() ||
           MemoryContextMemAllocated(states_context_.get(), false) > memory_ / 2;
}

void GroupTable::flush() {
    std::array<Group, batch_rows> groups;
    std::size_t count = 0;
    for (Group group = 0; group < rows_.size(); ++group) {
        groups[count] = group;
        count += rows_[group] > 0 ? 1 : 0;
        if (count == batch_rows || (count > 0 && group + 1 == rows_.size()))
            write(std::span(groups).first(std::exchange(count, 0)));
    }
    grouper_.clear();
    rows_.clear();
    accumulators_.clear();
    states_context_.reset();
    start_accumulators();
}

void GroupTable::write(std::span<const Group> groups) {
    batch_.start({});
    const pg::InContext current(batch_.batch_context());
    Vector<pg::Owned<Values>> keys;
    Vector<Code> codes(groups.size());
    for (std::size_t position = 0; position < columns_.size(); ++position) {
        grouper_.get_codes(position, groups, codes.data());
        batch_.column(columns_[position]).decode(codes, *keys.emplace_back(pg::make<Values>()));
    }
    Vector<PartialState> states(accumulators_.size() * groups.size());
    for (std::size_t at = 0; at < accumulators_.size(); ++at) {
        PartialState* const own = &states[at * groups.size()];
        if (accumulators_[at])
            accumulators_[at]->save(groups, own);
        else
            std::ranges::transform(groups, own,
                                   [&](Group group) { return PartialState{rows_[group]}; });
    }

    PartialSorter& partials = source_.partials;
    pg::call([&] {
        for (std::size_t row = 0; row < groups.size(); ++row) {
            if (is_distinct_ && states[row].count == 0)
                continue;
            partials.begin(task_.set);
            for (std::size_t at = 0; at < keys.size() - (is_distinct_ ? 1 : 0); ++at)
                if (!keys[at]->is_null(row))
                    partials.set_column(columns_[at], {keys[at]->datum(row), false});
            if (is_distinct_)
                partials.set_distinct(task_.measures.front(), keys.back()->datum(row));
            for (std::size_t at = 0; at < accumulators_.size() && !is_distinct_; ++at)
                partials.set_state(task_.measures[at], states[at * groups.size() + row]);
            partials.add();
        }
    });
}

} // namespace plwah
