#include "query/join/build_side.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

BuildSide::BuildSide(const Join& join, TupleDesc row, std::size_t memory)
    : join_(join), memory_(memory), order_(join.keys), key_(join.keys.size()) {
    for (std::size_t at = 0; at < join.keys.size() + join.columns.size(); ++at) {
        const FormData_pg_attribute& attribute = *TupleDescAttr(row, static_cast<int>(at));
        types_.push_back({attribute.attlen, attribute.attbyval});
        sort_columns_.push_back(
            at < join.keys.size()
                ? pg::SortColumn{attribute.atttypid, join.keys[at].less, join.keys[at].collation}
                : pg::SortColumn{attribute.atttypid});
    }
    clear();
}

void BuildSide::clear() {
    rows_.reset();
    rows_context_.reset();
    const pg::InContext current(rows_context_.get());
    rows_ = pg::make<Rows>(order_);
    for (const TypeStorage type : std::span(types_).subspan(key_.size()))
        rows_->columns.emplace_back(type);
}

void BuildSide::add(const Datum* values, const bool* nulls) {
    if (std::find(nulls, nulls + key_.size(), true) != nulls + key_.size())
        return;
    if (sorter_)
        return sorter_->add(values, nulls);
    keep(values, nulls);
    if (is_full())
        spill();
}

void BuildSide::keep(const Datum* values, const bool* nulls) {
    for (std::size_t at = 0; at < key_.size(); ++at) {
        const TypeStorage type = types_[at];
        key_[at] = type.normalized(values[at]);
        if (type.by_value)
            continue;
        const pg::InContext lasting(rows_context_.get());
        pg::call([&] {
            key_[at] = type.plain_copy(values[at]);
            rows_->key_memory += GetMemoryChunkSpace(DatumGetPointer(key_[at]));
        });
    }
    rows_->keys.add(key_.data());
    std::size_t at = key_.size();
    for (BuildColumn& column : rows_->columns) {
        column.add({values[at], nulls[at]});
        ++at;
    }
}

// The keys lie in a vector that may just have doubled.
bool BuildSide::is_full() const {
    constexpr std::size_t max_rows = in_other_part / 2;
    const std::size_t rows = keys().rows();
    std::size_t memory = rows_->key_memory +
                         rows * (2 * key_.size() * sizeof(Datum) + JoinHashTable::memory_per_row);
    for (const BuildColumn& column : rows_->columns)
        memory += column.memory();
    return memory > memory_ || rows > max_rows;
}

void BuildSide::spill() {
    const pg::InContext lasting(context_);
    sorter_ = pg::make<pg::Sorter>(sort_columns_, key_.size(), std::size_t{1024} * work_mem,
                                   pg::Sorter::Reading::repeated);
    Vector<Datum> values(types_.size());
    Vector<char> nulls(types_.size());
    for (Match row = 1; row <= keys().rows(); ++row) {
        pg::check_interrupts();
        std::copy_n(keys().key_of(row), key_.size(), values.begin());
        std::size_t at = key_.size();
        for (const BuildColumn& column : rows_->columns) {
            const NullableDatum value = column.value_of(column.code_of(row));
            values[at] = value.value;
            nulls[at++] = static_cast<char>(value.isnull);
        }
        sorter_->add(values.data(), reinterpret_cast<const bool*>(nulls.data()));
    }
    clear();
}

void BuildSide::finish() {
    if (!sorter_)
        return rows_->keys.finish(memory_ / 2);
    sorter_->sort();
    rewind();
}

void BuildSide::rewind() {
    if (!sorter_ || part_ == 1)
        return;
    sorter_->rewind();
    part_ = 0;
    has_next_row_ = sorter_->next();
    read_part();
}

bool BuildSide::next_part() {
    const bool has_more = has_next_row_;
    if (has_more)
        read_part();
    else
        rewind();
    return has_more;
}

// Only an inner join can have the rows of one key in several parts. For the others they all stay
// together, whatever memory that takes, as the rows of one hash value do in a hash join.
void BuildSide::read_part() {
    clear();
    parts_ = std::max(parts_, ++part_);
    pg::Context detoasted("plwah side row");
    const pg::InContext current(detoasted.get());
    const bool skips_repeats = join_.needs_one_match() && join_.needs_only_keys();
    for (; has_next_row_; has_next_row_ = sorter_->next()) {
        const bool repeats = sorter_->repeats(key_.size());
        if (is_full() && keys().rows() > 0 && (!repeats || join_.kind == JoinKind::inner))
            break;
        if (!repeats || !skips_repeats)
            keep(sorter_->values(), sorter_->nulls());
        detoasted.reset();
    }
    for (std::size_t at = 0; at < key_.size() && has_next_row_; ++at)
        key_[at] = types_[at].normalized(sorter_->values()[at]);
    rows_->keys.finish(memory_ / 2);
}

// NULL belongs to the last part. May ereport.
bool BuildSide::covers(const Datum* probe) {
    if (probe == nullptr)
        return !has_next_row_;
    return (part_ == 1 || order_.compare_probe(probe, keys().key_of(1)) >= 0) &&
           (!has_next_row_ || order_.compare_probe(probe, key_.data()) < 0);
}

Match BuildSide::find(const Datum* probe) {
    const Match match = probe != nullptr ? rows_->keys.find(probe) : no_match;
    return match == no_match && sorter_ && join_.keeps_unmatched() && !covers(probe) ? in_other_part
                                                                                     : match;
}

void BuildSide::find_integers(const Values& probes, std::span<Match> matches) {
    rows_->keys.find_integers(std::span(probes.lanes).first(matches.size()), matches.data());
    for (std::size_t row = 0; row < matches.size() && probes.has_nulls; ++row)
        matches[row] = probes.nulls[row] != 0 ? no_match : matches[row];
    for (std::size_t row = 0; row < matches.size() && sorter_ && join_.keeps_unmatched(); ++row) {
        const Datum probe = Int64GetDatum(probes.lanes[row]);
        if (matches[row] == no_match && !covers(probes.is_null(row) ? nullptr : &probe))
            matches[row] = in_other_part;
    }
}

bool next_parts(std::span<BuildSide* const> sides) {
    return std::any_of(sides.rbegin(), sides.rend(),
                       [](BuildSide* side) { return side->next_part(); });
}

} // namespace plwah
