// Partial counts, from every segment, pending list and partition. A sort brings those of a group
// together, so memory stays bounded however many groups there are, and the query's own equality
// decides what a group is.
#pragma once

#include "index/file/key.h"
#include "query/aggregate/query.h"

namespace plwah {

struct PartialAggregate {
    std::size_t set;
    std::size_t measure;
    std::int64_t rows = 0;
    int128 sum = 0;
};

class PartialSorter {
  public:
    PartialSorter(const AggregateQuery& query, std::size_t memory);

    // Of `values`, by query column, those of the partial's set and of its measure are used.
    void add(const PartialAggregate& partial, std::span<const NullableDatum> values);

    // Partial aggregates since the last of either call stay, or are as if never added.
    void commit() { ++attempt_; }
    void roll_back() { rolled_back_.push_back(attempt_++); }

    void sort() { sorter_.sort(); }

    // Partial aggregates come by set, group, measure and value. Those that were rolled back are
    // passed over.
    bool next();
    PartialAggregate partial() const;
    NullableDatum value(std::size_t column) const;
    bool starts_group() const { return starts_group_; }
    bool starts_value() const { return starts_value_; }

  private:
    // The sorter's columns: the set, the grouping columns, the measure, the other query columns,
    // and then these.
    enum Trailing : std::size_t {
        rows_field,
        sum_low_field,
        sum_high_field,
        attempt_field,
        fields
    };

    std::size_t position_of(std::size_t column) const {
        return column + (column < query_.grouping_columns ? 1 : 2);
    }
    std::size_t measure_position() const { return 1 + query_.grouping_columns; }
    std::size_t key_count() const { return 2 + query_.columns.size(); }
    Vector<pg::SortColumn> sort_columns() const;

    const AggregateQuery& query_;
    pg::Sorter sorter_;
    Vector<Datum> values_;
    Vector<char> nulls_;
    std::int32_t attempt_ = 0;
    Vector<std::int32_t> rolled_back_; // ascending
    bool starts_group_ = false;
    bool starts_value_ = false;
};

// Adds the partials of one index.
class PartialWriter {
  public:
    // `attributes` are the index's for the query's columns.
    PartialWriter(PartialSorter& partials, const AggregateQuery& query, const IndexFile& index,
                  std::span<const Attribute> attributes);

    const AggregateQuery& query() const { return query_; }
    Attribute attribute_of(std::size_t column) const { return attributes_[column]; }

    // The attributes of a set's columns, each once.
    Vector<Attribute> attributes_of(std::size_t set) const;

    // What a key of the measure's column, or that many rows with it, add to the measure's sum.
    int128 sum_of(const Measure& measure, const Key& key, std::int64_t rows) const;

    // The record has the keys of the set's attributes, and of the measure's if it reads values.
    void add(const PartialAggregate& partial, const Record& keys);

  private:
    PartialSorter& partials_;
    const AggregateQuery& query_;
    std::span<const Attribute> attributes_;
    Vector<KeyType> types_; // by query column
    Vector<NullableDatum> values_;
};

} // namespace plwah
