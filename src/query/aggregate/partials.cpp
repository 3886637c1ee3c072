#include "query/aggregate/partials.h"

extern "C" {
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
}

namespace plwah {

namespace {

bool partial_uses(const AggregateQuery& query, const PartialAggregate& partial,
                  std::size_t column) {
    if (column < query.grouping_columns)
        return (query.sets[partial.set] >> column & 1) != 0;
    const Measure& measure = query.measures[partial.measure];
    return measure.column == static_cast<int>(column) &&
           (measure.extremes() || measure.every_value);
}

} // namespace

PartialSorter::PartialSorter(const AggregateQuery& query, std::size_t memory)
    : query_(query), sorter_(sort_columns(), key_count(), memory), values_(key_count() + fields),
      nulls_(key_count() + fields) {}

Vector<pg::SortColumn> PartialSorter::sort_columns() const {
    Vector<pg::SortColumn> columns(key_count() + fields, {.type = INT8OID});
    columns[0] = columns[measure_position()] = {.type = INT4OID, .less = Int4LessOperator};
    for (std::size_t column = 0; column < query_.columns.size(); ++column)
        columns[position_of(column)] = query_.columns[column];
    return columns;
}

void PartialSorter::add(const PartialAggregate& partial, std::span<const NullableDatum> values) {
    values_[0] = Int32GetDatum(static_cast<int32>(partial.set));
    values_[measure_position()] = Int32GetDatum(static_cast<int32>(partial.measure));
    for (std::size_t column = 0; column < query_.columns.size(); ++column) {
        const bool null = !partial_uses(query_, partial, column) || values[column].isnull;
        values_[position_of(column)] = null ? Datum{0} : values[column].value;
        nulls_[position_of(column)] = static_cast<char>(null);
    }
    const std::span<Datum> trailing = std::span(values_).subspan(key_count());
    trailing[rows_field] = Int64GetDatum(partial.rows);
    trailing[sum_low_field] = UInt64GetDatum(static_cast<uint64>(partial.sum));
    trailing[sum_high_field] = Int64GetDatum(static_cast<int64>(partial.sum >> 64));
    trailing[attempt_field] = Int64GetDatum(attempt_);
    sorter_.add(values_.data(), reinterpret_cast<const bool*>(nulls_.data()));
}

bool PartialSorter::next() {
    starts_group_ = starts_value_ = false;
    while (sorter_.next()) {
        starts_group_ = starts_group_ || !sorter_.repeats(measure_position());
        starts_value_ = starts_value_ || !sorter_.repeats(key_count());
        if (!std::ranges::binary_search(
                rolled_back_, DatumGetInt64(sorter_.values()[key_count() + attempt_field])))
            return true;
    }
    return false;
}

PartialAggregate PartialSorter::partial() const {
    const Datum* const values = sorter_.values();
    const Datum* const trailing = values + key_count();
    return {.set = static_cast<std::size_t>(DatumGetInt32(values[0])),
            .measure = static_cast<std::size_t>(DatumGetInt32(values[measure_position()])),
            .rows = DatumGetInt64(trailing[rows_field]),
            .sum = int128{DatumGetInt64(trailing[sum_high_field])} << 64 |
                   DatumGetUInt64(trailing[sum_low_field])};
}

NullableDatum PartialSorter::value(std::size_t column) const {
    return {sorter_.values()[position_of(column)], sorter_.nulls()[position_of(column)]};
}

PartialWriter::PartialWriter(PartialSorter& partials, const AggregateQuery& query,
                             const IndexFile& index, std::span<const Attribute> attributes)
    : partials_(partials), query_(query), attributes_(attributes), values_(attributes.size()) {
    for (const Attribute attribute : attributes)
        types_.emplace_back(index, attribute);
}

Vector<Attribute> PartialWriter::attributes_of(std::size_t set) const {
    Vector<Attribute> attributes;
    for (std::size_t column = 0; column < query_.grouping_columns; ++column)
        if ((query_.sets[set] >> column & 1) != 0 &&
            std::ranges::count(attributes, attributes_[column]) == 0)
            attributes.push_back(attributes_[column]);
    return attributes;
}

int128 PartialWriter::sum_of(const Measure& measure, const Key& key, std::int64_t rows) const {
    if (!measure.sums)
        return 0;
    return int128{static_cast<std::intptr_t>(types_[measure.column].datum(key))} * rows;
}

void PartialWriter::add(const PartialAggregate& partial, const Record& keys) {
    for (std::size_t column = 0; column < values_.size(); ++column) {
        const Key& key = keys.keys[attributes_[column]];
        const bool null = !partial_uses(query_, partial, column) || key.null;
        values_[column] = {null ? Datum{0} : types_[column].datum(key), null};
    }
    partials_.add(partial, values_);
}

} // namespace plwah
