#include "query/aggregate/segment_partials.h"

#include "cost/aggregation.h"
#include "pg/list.h"
#include "query/aggregate/by_keys.h"
#include "query/aggregate/grouping_sink.h"
#include "query/source/segment_rows.h"

namespace plwah {

namespace {

// The rows of an aggregate state as bitmaps can give them: those that pass a filter and have a
// column.
struct Narrowing {
    int filter = StateSpec::none;
    std::optional<Attribute> not_null;

    auto operator<=>(const Narrowing&) const = default;
};

// One aggregate state in one set that needs at most one attribute's values.
struct KeyedState {
    Narrowing narrowing;
    std::size_t set;
    AttributeMask attribute;
    bool walks_from_end;
    int spec;

    auto operator<=>(const KeyedState&) const = default;

    bool shares_keys_with(const KeyedState& other) const {
        return narrowing == other.narrowing && set == other.set && attribute == other.attribute &&
               !walks_from_end && !other.walks_from_end;
    }
};

// What a row has to go through before it is aggregated. May ereport.
List* trees_for_rows(const AggregateSource& source) {
    List* trees = source.conditions;
    for (std::size_t at = 0; at < source.sides.size(); ++at)
        if ((source.finished_joins >> at & 1) == 0)
            trees = list_concat_copy(trees, source.sides[at]->join().trees());
    return trees;
}

class SegmentAggregation {
  public:
    SegmentAggregation(const AggregateSource& source, SegmentReader& reader, RowSubset& rows,
                       std::size_t memory)
        : source_(source), query_(source.query), reader_(reader), segment_(reader.segment()),
          rows_(rows), memory_(memory), unnested_(source.columns().unnested()),
          row_trees_(pg::call([&] { return trees_for_rows(source); })) {
        for (std::size_t set = 0; set < query_.sets.size(); ++set)
            by_rows_.push_back({set, {}});
    }

    void run() {
        Vector<KeyedState> keyed;
        for (std::size_t set = 0; set < query_.sets.size(); ++set) {
            for (int spec = 0; spec < std::ssize(query_.specs); ++spec) {
                if (const std::optional<KeyedState> one = as_keyed(set, spec))
                    keyed.push_back(*one);
                else
                    by_rows_[set].specs.push_back(spec);
            }
        }
        std::ranges::sort(keyed);
        for (auto begin = keyed.begin(), end = begin; begin != keyed.end(); begin = end) {
            Task task{begin->set, {}};
            do {
                task.specs.push_back(end++->spec);
            } while (end != keyed.end() && end->shares_keys_with(*begin));
            if (!try_without_rows(*begin, task))
                std::ranges::copy(task.specs, std::back_inserter(by_rows_[task.set].specs));
        }
        std::erase_if(by_rows_, [](const Task& task) { return task.specs.empty(); });
        if (!by_rows_.empty())
            for_each_window(source_.columns(), reader_, rows_, memory_,
                            [&](Source& rows, std::size_t memory) {
                                aggregate_rows(source_, by_rows_, rows, memory);
                            });
    }

  private:
    AttributeSummary summary_of(Attribute attribute) const {
        return segment_.summary().attribute(attribute);
    }

    std::optional<KeyedState> as_keyed(std::size_t set, int number) const {
        const StateSpec& spec = query_.specs[number];
        const std::optional<AttributeMask> needed = pg::call([&] {
            return attribute_for_keys(
                query_, source_.attributes, row_trees_, query_.sets[set], spec,
                IndexRelationGetNumberOfKeyAttributes(source_.index.relation()), unnested_);
        });
        Narrowing narrowing{spec.filter, std::nullopt};
        if (spec.kind == StateSpec::Kind::count && spec.column != StateSpec::none &&
            summary_of(source_.attributes[spec.column]).null_rows > 0)
            narrowing.not_null = source_.attributes[spec.column];
        if (!needed || (narrowing.not_null && source_.index.is_included(*narrowing.not_null)) ||
            (spec.filter != StateSpec::none && source_.filter_predicate(spec.filter) == nullptr))
            return std::nullopt;
        return KeyedState{
            narrowing, set, *needed,
            source_.in_key_order[number] && query_.sets[set] == 0 && row_trees_ == NIL, number};
    }

    // States are sorted by their narrowing, so each is computed once.
    RowSubset& rows_of(const Narrowing& narrowing) {
        if (narrowing == Narrowing{})
            return rows_;
        if (narrowed_by_ != narrowing) {
            Predicate predicate = Predicate::constant(true);
            if (narrowing.filter != StateSpec::none)
                predicate.children.push_back(*source_.filter_predicate(narrowing.filter));
            if (narrowing.not_null)
                predicate.children.push_back(Predicate::null_test(*narrowing.not_null, false));
            narrowed_by_ = narrowing;
            narrowed_ = pg::make<RowSubset>(rows_.narrowed(reader_, resolve(reader_, predicate)));
        }
        return *narrowed_;
    }

    bool try_without_rows(const KeyedState& first, const Task& task) {
        const bool has_pipeline = !by_rows_[task.set].specs.empty();
        // A pipeline counts its rows in any case.
        if (has_pipeline && task.specs.size() == 1 && task.specs.front() == 0)
            return false;
        if (first.attribute == 0) {
            source_.partials.add_count(task.set, task.specs,
                                       rows_of(first.narrowing).count(reader_));
            return true;
        }

        const auto attribute = static_cast<Attribute>(std::countr_zero(first.attribute));
        const double by_rows =
            time_by_rows(summary_of(attribute), segment_.rows(), rows_.count(reader_),
                         pairs_per_row(), first.narrowing.filter != StateSpec::none);
        KeyAggregation keys(source_, reader_, rows_of(first.narrowing), attribute, memory_);
        if (first.walks_from_end)
            return keys.add_extreme(task.set, first.spec, by_rows);
        if (keys.time() > by_rows)
            return false;
        keys.add_all(task);
        return true;
    }

    double pairs_per_row() const {
        return unnested_ ? static_cast<double>(summary_of(*unnested_).elements()) / segment_.rows()
                         : 1;
    }

    const AggregateSource& source_;
    const AggregateQuery& query_;
    SegmentReader& reader_;
    const Segment& segment_;
    RowSubset& rows_;
    std::size_t memory_;
    std::optional<Attribute> unnested_;
    List* row_trees_;
    Vector<Task> by_rows_; // at first, one for each set
    Narrowing narrowed_by_;
    pg::Owned<RowSubset> narrowed_;
};

} // namespace

void add_segment_partials(const AggregateSource& source, SegmentReader& reader, RowSubset& rows,
                          std::size_t memory) {
    SegmentAggregation(source, reader, rows, memory).run();
}

std::optional<AttributeMask> attribute_for_keys(const AggregateQuery& query,
                                                std::span<const Attribute> attributes,
                                                List* conditions, GroupingSet set,
                                                const StateSpec& spec, int key_attributes,
                                                std::optional<Attribute> unnested) {
    List* trees = list_copy(conditions);
    for (; set != 0; set &= set - 1)
        trees = lappend(trees, list_nth(query.keys, std::countr_zero(set)));
    // For a column that is only counted, its bitmap of NULLs will do.
    if (spec.argument != StateSpec::none &&
        (spec.column == StateSpec::none || spec.kind != StateSpec::Kind::count))
        trees = lappend(trees, list_nth(query.arguments, spec.argument));

    AttributeMask needed = unnested ? mask_of(*unnested) : 0;
    for (const Var* const column :
         pg::items<Var>(add_columns_read(NIL, reinterpret_cast<Node*>(trees)))) {
        if (attributes[column->varattno - 1] == tested_attribute)
            return std::nullopt;
        needed |= mask_of_own(attributes[column->varattno - 1]);
    }
    const bool only_counts = spec.kind == StateSpec::Kind::count && conditions == NIL &&
                             (spec.argument == StateSpec::none || spec.column != StateSpec::none);
    const bool is_keyed = needed == 0 ? only_counts
                                      : spec.takes_weights() && std::has_single_bit(needed) &&
                                            std::countr_zero(needed) < key_attributes;
    return is_keyed ? std::optional(needed) : std::nullopt;
}

AttributeMask attributes_read(std::span<const Attribute> attributes, void* tree) {
    AttributeMask read = 0;
    for (const Var* const column : pg::items<Var>(add_columns_read(NIL, static_cast<Node*>(tree))))
        read |= mask_of_own(attributes[column->varattno - 1]);
    return read;
}

} // namespace plwah
