#include "query/selection/selection.h"

#include <bit>

namespace plwah {

namespace {

RankRange oversized_ranks(const Segment& segment, Attribute attribute) {
    const AttributeSummary summary = segment.summary().attribute(attribute);
    const Rank end = segment.rows() - summary.null_rows;
    return {end - summary.oversized_rows, end};
}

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

// Adds the ranks that are below, above or equal to one of a test's values.
void add_ranks(SegmentReader& reader, const Predicate& test, Datum value,
               Vector<RankRange>& ranges) {
    const Comparator& compare = *test.comparator;
    // Searches one part of the keys, within which they compare consistently with the value. `side`
    // is negative for keys before that part, and positive for those after it.
    const auto add_within = [&](RankRange part, auto side) {
        const auto rank = [&](bool or_equal) {
            return rows_before(reader, test.attribute, [&](const Key& key) {
                return side(key) != 0 ? side(key) < 0 : compare(key, value) < (or_equal ? 1 : 0);
            });
        };
        if (test.kind == Predicate::Kind::below)
            ranges.push_back({part.begin, rank(test.or_equal)});
        else if (test.kind == Predicate::Kind::above)
            ranges.push_back({rank(!test.or_equal), part.end});
        else
            ranges.push_back({rank(false), rank(true)});
    };

    const RankRange all = value_ranks(reader.segment(), test.attribute);
    const std::optional<std::int64_t> restart = compare.order_restarts_at(value);
    if (!restart)
        return add_within(all, [](const Key& /*key*/) { return 0; });
    // Around a gap in local time, the keys before and after its end are searched separately; see
    // local_time.h.
    const auto is_early = [&](const Key& key) { return load<std::int64_t>(key.bytes) < *restart; };
    const Rank split = rows_before(reader, test.attribute, is_early);
    add_within({all.begin, split}, [&](const Key& key) { return is_early(key) ? 0 : 1; });
    add_within({split, all.end}, [&](const Key& key) { return is_early(key) ? -1 : 0; });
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
               return test.comparator->order_restarts_at(value).has_value();
           });
}

RankSet ranks_of(SegmentReader& reader, const Predicate& test) {
    const auto [end, nulls] = oversized_ranks(reader.segment(), test.attribute);
    if (!test.comparator)
        return test.kind == Predicate::Kind::is_null ? RankSet(nulls, reader.segment().rows())
                                                     : RankSet(0, nulls);
    Vector<RankRange> ranges;
    if (has_values_to_merge(test)) {
        TreeCursor& keys = reader.keys(test.attribute);
        pg::call([&] { merge_equal_ranks(keys, test, ranges); });
    } else {
        for (const Datum value : test.values) {
            pg::check_interrupts();
            add_ranks(reader, test, value, ranges);
        }
    }
    RankSet ranks(std::move(ranges));
    return test.kind == Predicate::Kind::not_in ? ranks.complement(end) : std::move(ranks);
}

// Simplifies an AND or an OR as its operands are added. Operands on the same attribute become one.
// For an OR their ranks are united; for an AND, by De Morgan's law, the ranks that they exclude.
class Junction {
  public:
    Junction(const Segment& segment, bool is_and)
        : segment_(segment), is_and_(is_and),
          kind_(is_and ? Selection::Kind::all_of : Selection::Kind::any_of) {}

    // Whether an operand has settled the result: no rows in an AND, or all rows in an OR.
    bool decided() const { return decided_; }

    void add(Selection operand) {
        if (operand.kind == kind_) {
            for (Selection& child : operand.children)
                add(std::move(child));
        } else if (operand.kind == Selection::Kind::keys) {
            const RankSet ranks = flipped_for_and(std::move(operand.ranks));
            if (ranges_.size() <= operand.attribute)
                ranges_.resize(operand.attribute + 1);
            Vector<RankRange>& ranges = ranges_[operand.attribute];
            ranges.insert(ranges.end(), ranks.ranges().begin(), ranks.ranges().end());
        } else {
            keep(std::move(operand));
        }
    }

    Selection finish() {
        for (std::size_t attribute = 0; attribute < ranges_.size(); ++attribute)
            if (!ranges_[attribute].empty())
                keep(Selection::of_keys(segment_, attribute,
                                        flipped_for_and(RankSet(std::move(ranges_[attribute])))));
        if (decided_ || operands_.empty())
            return decided_ == is_and_ ? Selection{Selection::Kind::none}
                                       : Selection{Selection::Kind::all, segment_.rows()};
        if (operands_.size() == 1)
            return std::move(operands_.front());

        std::ranges::sort(operands_, {}, &Selection::max_rows);
        Row rows = operands_.front().max_rows;
        for (std::size_t at = 1; at < operands_.size() && !is_and_; ++at)
            rows = std::min(rows + operands_[at].max_rows, segment_.rows());
        return {.kind = kind_, .max_rows = rows, .children = std::move(operands_)};
    }

  private:
    RankSet flipped_for_and(RankSet ranks) const {
        return is_and_ ? ranks.complement(segment_.rows()) : std::move(ranks);
    }

    void keep(Selection operand) {
        if (operand.kind == Selection::Kind::none || operand.kind == Selection::Kind::all)
            decided_ = decided_ || is_and_ == (operand.kind == Selection::Kind::none);
        else
            operands_.push_back(std::move(operand));
    }

    const Segment& segment_;
    bool is_and_;
    Selection::Kind kind_;
    bool decided_ = false;
    Vector<Vector<RankRange>> ranges_; // by attribute
    Vector<Selection> operands_;
};

Selection resolve_node(SegmentReader& reader, const Predicate& predicate, bool complemented) {
    const Segment& segment = reader.segment();
    pg::check_stack();
    if (predicate.kind == Predicate::Kind::complement)
        return resolve_node(reader, predicate.children.front(), !complemented);
    if (!predicate.is_junction()) {
        RankSet ranks = ranks_of(reader, predicate);
        if (!complemented && predicate.comparator &&
            (segment.oversized() & mask_of(predicate.attribute)) != 0) {
            Vector<RankRange> ranges(ranks.ranges().begin(), ranks.ranges().end());
            ranges.push_back(oversized_ranks(segment, predicate.attribute));
            ranks = RankSet(std::move(ranges));
        }
        return Selection::of_keys(segment, predicate.attribute,
                                  complemented ? ranks.complement(segment.rows())
                                               : std::move(ranks));
    }
    Junction junction(segment, (predicate.kind == Predicate::Kind::all_of) != complemented);
    for (const Predicate& child : predicate.children) {
        pg::check_interrupts();
        junction.add(resolve_node(reader, child, complemented));
        if (junction.decided())
            break;
    }
    return junction.finish();
}

// The selection as it applies to rows that are known to have one of the ranks.
Selection assuming(const Segment& segment, const Selection& selection, Attribute attribute,
                   const RankSet& ranks) {
    pg::check_stack();
    if (selection.is_junction()) {
        Junction junction(segment, selection.kind == Selection::Kind::all_of);
        for (const Selection& child : selection.children)
            junction.add(assuming(segment, child, attribute, ranks));
        return junction.finish();
    }
    if (selection.kind != Selection::Kind::keys || selection.attribute != attribute)
        return selection;
    const Row failing = ranks.minus(selection.ranks).size();
    if (failing == ranks.size())
        return {Selection::Kind::none};
    return failing == 0 ? Selection{Selection::Kind::all, segment.rows()} : selection;
}

} // namespace

Selection Selection::of_keys(const Segment& segment, Attribute attribute, RankSet ranks) {
    const Row rows = ranks.size();
    if (rows == 0 || rows == segment.rows())
        return {rows == 0 ? Kind::none : Kind::all, rows};
    return {Kind::keys, rows, attribute, std::move(ranks)};
}

Selection resolve(SegmentReader& reader, const Predicate& predicate) {
    return resolve_node(reader, predicate, false);
}

Selection both(const Segment& segment, Selection a, Selection b) {
    Junction junction(segment, true);
    junction.add(std::move(a));
    junction.add(std::move(b));
    return junction.finish();
}

Selection within(const Segment& segment, const Selection& selection, Attribute attribute,
                 const RankSet& ranks) {
    return both(segment, assuming(segment, selection, attribute, ranks),
                Selection::of_keys(segment, attribute, ranks));
}

RankSet possible_ranks(const Segment& segment, const Selection& selection, Attribute attribute) {
    pg::check_stack();
    if (selection.kind == Selection::Kind::keys && selection.attribute == attribute)
        return selection.ranks;
    if (!selection.is_junction())
        return {0, selection.kind == Selection::Kind::none ? 0 : segment.rows()};
    // An AND unites what its operands exclude.
    const auto flipped_for_and = [&](const RankSet& ranks) {
        return selection.kind == Selection::Kind::all_of ? ranks.complement(segment.rows()) : ranks;
    };
    Vector<RankRange> ranges;
    for (const Selection& child : selection.children) {
        const RankSet ranks = flipped_for_and(possible_ranks(segment, child, attribute));
        ranges.insert(ranges.end(), ranks.ranges().begin(), ranks.ranges().end());
    }
    return flipped_for_and(RankSet(std::move(ranges)));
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

Selection resolve_query(SegmentReader& reader, const Predicate& predicate, AttributeMask wanted) {
    const Segment& segment = reader.segment();
    Selection selection = resolve(reader, predicate);
    AttributeMask rest = segment.oversized();
    for (rest &= rest != 0 ? wanted | predicate.compared_attributes() : 0; rest != 0;
         rest &= rest - 1) {
        const auto attribute = static_cast<Attribute>(std::countr_zero(rest));
        const auto [begin, end] = oversized_ranks(segment, attribute);
        selection =
            within(segment, selection, attribute, RankSet(begin, end).complement(segment.rows()));
    }
    Counters& counters = reader.counters();
    ++(selection.kind == Selection::Kind::none ? counters.segments_pruned : counters.segments_read);
    return selection;
}

Selection oversized_rows(const Segment& segment, AttributeMask attributes) {
    Junction any(segment, false);
    for (attributes &= segment.oversized(); attributes != 0; attributes &= attributes - 1) {
        const auto attribute = static_cast<Attribute>(std::countr_zero(attributes));
        const auto [begin, end] = oversized_ranks(segment, attribute);
        any.add(Selection::of_keys(segment, attribute, {begin, end}));
    }
    return any.finish();
}

RankRange value_ranks(const Segment& segment, Attribute attribute) {
    return {0, oversized_ranks(segment, attribute).begin};
}

} // namespace plwah
