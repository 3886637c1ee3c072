#include "query/predicate/key_search.h"

namespace plwah {

namespace {

// Counts the rows whose keys satisfy `before`, which must hold for a prefix of the keys and may
// ereport. The segment's least and greatest key often spare a descent of the tree.
template <typename Before>
Rank rows_before(SegmentReader& reader, Attribute attribute, Before&& before) {
    const Rank end = value_ranks(reader.segment(), attribute).end;
    return pg::call([&]() -> Rank {
        if (const auto bounds = reader.segment().summary().bounds(attribute)) {
            if (!before(bounds->least))
                return 0;
            if (before(bounds->greatest))
                return end;
        }
        TreeCursor& keys = reader.keys(attribute);
        return keys.seek([&](const Key& key) { return key.has_value() && before(key); })
                   ? keys.entry().begin
                   : end;
    });
}

// Adds those of some keys that are below, above or equal to a value, as a test asks.
void add_one_by_one(SegmentReader& reader, const Predicate& test, RankRange ranks, Datum value,
                    Vector<RankRange>& ranges) {
    reader.for_each_key(test.attribute, {ranks.begin, ranks.end}, [&](const TreeEntry& entry) {
        if (!test.accepts(pg::call([&] { return (*test.comparator)(entry.key, value); })))
            return;
        if (!ranges.empty() && ranges.back().end == entry.begin)
            ranges.back().end = entry.end;
        else
            ranges.push_back({entry.begin, entry.end});
    });
}

// The same among all keys.
void add_ranks(SegmentReader& reader, const Predicate& test, RankRange all, Datum value,
               Vector<RankRange>& ranges) {
    const Comparator& compare = *test.comparator;
    if (const std::optional<IntegerRange> unordered = compare.unordered_keys(value)) {
        const auto rank_of = [&](std::uint64_t bound) {
            return rows_before(reader, test.attribute, [&](const Key& key) {
                return DatumGetInt64(unordered->type.datum(key)) < static_cast<std::int64_t>(bound);
            });
        };
        const RankRange near{rank_of(unordered->least),
                             rank_of(unordered->least + unordered->width + 1)};
        if (test.accepts(-1))
            ranges.push_back({all.begin, near.begin});
        add_one_by_one(reader, test, near, value, ranges);
        if (test.accepts(1))
            ranges.push_back({near.end, all.end});
        return;
    }
    const auto rank = [&](bool or_equal) {
        return rows_before(reader, test.attribute, [&](const Key& key) {
            return compare(key, value) < (or_equal ? 1 : 0);
        });
    };
    if (test.kind == Predicate::Kind::below)
        ranges.push_back({all.begin, rank(test.or_equal)});
    else if (test.kind == Predicate::Kind::above)
        ranges.push_back({rank(!test.or_equal), all.end});
    else
        ranges.push_back({rank(false), rank(true)});
}

// Adds the ranks of the keys that equal any of a test's values, by merging the two. The next
// value's key is often one of the next few, and else it is sought. May ereport.
void merge_equal_ranks(TreeCursor& keys, const Predicate& test, Vector<RankRange>& ranges) {
    constexpr int steps_before_seeking = 4;
    const Comparator& compare = *test.comparator;
    int steps = 0;
    for (const Datum value : test.values) {
        CHECK_FOR_INTERRUPTS();
        const auto is_before = [&](const Key& key) {
            return key.has_value() && compare(key, value) < 0;
        };
        for (; steps > 0 && is_before(keys.entry().key); --steps)
            if (!keys.next())
                return;
        if (std::exchange(steps, steps_before_seeking) == 0 && !keys.seek(is_before))
            return;
        while (keys.entry().key.has_value() && compare(keys.entry().key, value) == 0) {
            ranges.push_back({keys.entry().begin, keys.entry().end});
            if (!keys.next())
                return;
        }
    }
}

// Fewer values are better sought one by one, which the segment's bounds often spare.
bool has_values_to_merge(const Predicate& test) {
    constexpr std::size_t min_merged_values = 16;
    return test.values.size() >= min_merged_values &&
           std::ranges::none_of(test.values, [&](Datum value) {
               return test.comparator->unordered_keys(value).has_value();
           });
}

// `all` has the ranks of the keys that have a value.
RankSet compared_ranks(SegmentReader& reader, const Predicate& test, RankRange all) {
    Vector<RankRange> ranges;
    if (has_values_to_merge(test)) {
        TreeCursor& keys = reader.keys(test.attribute);
        pg::call([&] { merge_equal_ranks(keys, test, ranges); });
    } else {
        for (const Datum value : test.values) {
            pg::check_interrupts();
            add_ranks(reader, test, all, value, ranges);
        }
    }
    RankSet ranks(std::move(ranges));
    return test.kind == Predicate::Kind::not_in ? ranks.complement(all.end) : std::move(ranks);
}

// As in GIN, the matches lie from the query's key on, until the class says that none can follow.
RankSet partial_matches(SegmentReader& reader, const Predicate& test) {
    const Comparator& compare = *test.comparator;
    TreeCursor& keys = reader.keys(test.attribute);
    Vector<RankRange> ranges;
    pg::call([&] {
        for (bool more = keys.seek([&](const Key& key) {
                 return key.has_value() && compare(key, test.call->value) < 0;
             });
             more && keys.entry().key.has_value(); more = keys.next()) {
            CHECK_FOR_INTERRUPTS();
            const int order =
                test.call->compare_partial(compare.key_type().datum(keys.entry().key));
            if (order > 0)
                return;
            if (order == 0)
                ranges.push_back({keys.entry().begin, keys.entry().end});
        }
    });
    return RankSet(std::move(ranges));
}

// A repetition has no row that the key before it lacks. An element is then mostly a single key,
// whose count the tree has.
RankSet without_repetitions(SegmentReader& reader, Attribute attribute, const RankSet& ranks) {
    Vector<RankRange> ranges;
    reader.for_each_key(attribute, ranks, [&](const TreeEntry& entry) {
        if (!entry.key.is_repetition())
            ranges.push_back({entry.begin, entry.end});
    });
    return RankSet(std::move(ranges));
}

} // namespace

RankSet ranks_of(SegmentReader& reader, const Predicate& test) {
    const auto [end, nulls] = oversized_ranks(reader.segment(), test.attribute);
    if (test.comparator)
        return compared_ranks(reader, test, {0, end});
    return test.kind == Predicate::Kind::is_null
               ? RankSet(nulls, reader.segment().summary().attribute(test.attribute).ranks)
               : RankSet(0, nulls);
}

RankSet element_ranks_of(SegmentReader& reader, const Predicate& test) {
    const Attribute attribute = test.attribute;
    if (test.kind == Predicate::Kind::partial_match)
        return partial_matches(reader, test);
    const Rank elements = reader.segment().summary().attribute(attribute).elements();
    if (test.kind == Predicate::Kind::in)
        return without_repetitions(reader, attribute, compared_ranks(reader, test, {0, elements}));
    const Rank nulls = rows_before(reader, attribute, [](const Key& /*key*/) { return true; });
    return test.kind == Predicate::Kind::is_null
               ? without_repetitions(reader, attribute, {nulls, elements})
               : compared_ranks(reader, test, {0, nulls});
}

RankRange equal_ranks(SegmentReader& reader, Attribute attribute, const Comparator& compare,
                      Datum value) {
    const auto rows_below = [&](int order) {
        return rows_before(reader, attribute,
                           [&](const Key& key) { return compare(key, value) < order; });
    };
    const Rank begin = rows_below(0);
    return {begin, std::max(begin, rows_below(1))};
}

RankRange oversized_ranks(const Segment& segment, Attribute attribute) {
    const AttributeSummary summary = segment.summary().attribute(attribute);
    const Rank end = summary.ranks - summary.null_rows;
    return {end - summary.oversized_rows, end};
}

RankRange value_ranks(const Segment& segment, Attribute attribute) {
    return {0, oversized_ranks(segment, attribute).begin};
}

} // namespace plwah
