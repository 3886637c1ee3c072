#include "query/pending/chunk.h"

namespace plwah {

namespace {

bool is_searchable_test(const Predicate& test) {
    using enum Predicate::Kind;
    return test.kind == in || test.kind == below || test.kind == above || test.kind == is_null;
}

} // namespace

AttributeMask searchable_attributes(const Predicate& predicate) {
    if (!predicate.is_junction())
        return is_searchable_test(predicate) ? mask_of(predicate.attribute) : 0;
    pg::check_stack();
    AttributeMask mask = 0;
    for (const Predicate& child : predicate.children) {
        const AttributeMask of_child = searchable_attributes(child);
        if (of_child == 0 && predicate.kind == Predicate::Kind::any_of)
            return 0;
        mask |= of_child;
    }
    return mask;
}

// Finds where in a chunk's orders the rows of a predicate can be.
class PendingChunk::Search {
  public:
    // Some positions in one attribute's order.
    struct Part {
        Attribute attribute;
        RankSet ranks;
    };

    // An empty optional means that the search could not narrow the rows down.
    using Found = std::optional<Vector<Part>>;

    Search(PendingChunk& chunk, const IndexFile& index, AttributeMask attributes)
        : chunk_(chunk), index_(index), attributes_(attributes) {}

    static std::size_t rows_in(const Vector<Part>& parts) {
        std::size_t rows = 0;
        for (const Part& part : parts)
            rows += part.ranks.size();
        return rows;
    }

    Found find(const Predicate& predicate) {
        pg::check_stack();
        if (predicate.kind == Predicate::Kind::all_of)
            return find_all_of(predicate.children);
        if (predicate.kind == Predicate::Kind::any_of)
            return find_any_of(predicate.children);
        if (is_searchable_test(predicate) && (attributes_ & mask_of(predicate.attribute)) != 0)
            return find_test(predicate);
        return std::nullopt;
    }

  private:
    // Takes the narrowest operand, after joining the bounds on each attribute. Equalities come
    // first, because they often leave so few rows that the other attributes need no order.
    Found find_all_of(std::span<const Predicate> operands) {
        Vector<Vector<Part>> choices;
        for (const bool equalities : {true, false}) {
            for (const Predicate& operand : operands) {
                if ((operand.kind == Predicate::Kind::in) != equalities)
                    continue;
                Found found = find(operand);
                if (!found)
                    continue;
                for (const Vector<Part>& other : choices)
                    narrow_by(*found, other);
                if (rows_in(*found) <= few_rows)
                    return found;
                choices.push_back(std::move(*found));
            }
        }
        if (choices.empty())
            return std::nullopt;
        return std::move(*std::ranges::min_element(choices, {}, rows_in));
    }

    static void narrow_by(Vector<Part>& parts, const Vector<Part>& other) {
        for (Part& part : parts)
            if (other.size() == 1 && other.front().attribute == part.attribute)
                part.ranks = part.ranks.minus(other.front().ranks.complement(max_segment_rows));
    }

    Found find_any_of(std::span<const Predicate> operands) {
        Vector<Part> parts;
        for (const Predicate& operand : operands) {
            Found found = find(operand);
            if (!found)
                return std::nullopt;
            std::ranges::move(*found, std::back_inserter(parts));
        }
        return parts;
    }

    Found find_test(const Predicate& test) {
        const std::span<const RecordOffset> order = order_by(test.attribute);
        // A binary search takes some fifteen comparisons, so for a long list of values it is
        // quicker to test every row.
        if (test.values.size() > 1 + order.size() / 16)
            return std::nullopt;
        for (const Datum value : test.values)
            if (test.comparator->unordered_keys(value))
                return std::nullopt;

        Vector<RankRange> ranges(std::max<std::size_t>(test.values.size(), 1));
        pg::call([&] {
            for (std::size_t at = 0; at < ranges.size(); ++at) {
                CHECK_FOR_INTERRUPTS();
                ranges[at] = range_of(order, test, test.values.empty() ? 0 : test.values[at]);
            }
        });
        if (test.comparator && index_.format().layout(test.attribute).size == KeyLayout::variable)
            ranges.push_back(oversized_range(order, test.attribute));
        Vector<Part> parts;
        parts.push_back({test.attribute, RankSet(std::move(ranges))});
        return parts;
    }

    // The rows that may pass any comparison.
    RankRange oversized_range(std::span<const RecordOffset> order, Attribute attribute) {
        const auto end_of = [&](auto before) -> Rank {
            return std::partition_point(
                       order.begin(), order.end(),
                       [&](RecordOffset record) { return before(key_at(record, attribute)); }) -
                   order.begin();
        };
        return {end_of([](const Key& key) { return key.has_value(); }),
                end_of([](const Key& key) { return !key.null; })};
    }

    // May ereport.
    RankRange range_of(std::span<const RecordOffset> order, const Predicate& test, Datum value) {
        const auto rows = static_cast<Rank>(order.size());
        const auto has_value = [&](RecordOffset record) {
            return key_at(record, test.attribute).has_value();
        };
        const auto below = [&](bool or_equal) {
            return [&, or_equal](RecordOffset record) {
                const Key& key = key_at(record, test.attribute);
                return key.has_value() && (*test.comparator)(key, value) < (or_equal ? 1 : 0);
            };
        };
        const auto end_of = [&](auto before, Rank low, Rank high) -> Rank {
            return std::partition_point(order.begin() + low, order.begin() + high, before) -
                   order.begin();
        };
        switch (test.kind) {
        case Predicate::Kind::is_null:
            return {end_of(has_value, 0, rows), rows};
        case Predicate::Kind::below:
            return {0, end_of(below(test.or_equal), 0, rows)};
        case Predicate::Kind::above:
            return {end_of(below(!test.or_equal), 0, rows), end_of(has_value, 0, rows)};
        default:
            break;
        }
        // The end of a key's rows is usually near their start, so it is found by an exponential
        // search.
        const Rank begin = end_of(below(false), 0, rows);
        Rank step = 1;
        while (begin + step <= rows && below(true)(order[begin + step - 1]))
            step *= 2;
        return {begin, end_of(below(true), begin + step / 2, std::min(begin + step - 1, rows))};
    }

    const Key& key_at(RecordOffset record, Attribute attribute) {
        index_.format().decode(Bytes(chunk_.records_).subspan(record * offset_unit), record_);
        return record_.keys[attribute];
    }

    std::span<const RecordOffset> order_by(Attribute attribute) {
        Order& order = chunk_.orders_[attribute];
        if (order.end < chunk_.sorted_end_)
            extend(order, attribute);
        return order.offsets;
    }

    // Sorts the new records and merges them in, which takes few comparisons if they are few.
    void extend(Order& order, Attribute attribute) {
        const pg::ScratchContext scratch("plwah pending order");
        const std::size_t rows = chunk_.sorted_rows_ - order.offsets.size();
        Vector<RecordOffset> offsets(rows);
        Vector<Key> keys(rows);
        for (std::size_t at = 0, offset = order.end; at < rows; ++at) {
            offsets[at] = static_cast<RecordOffset>(offset / offset_unit);
            offset += index_.format().decode(Bytes(chunk_.records_).subspan(offset), record_);
            keys[at] = record_.keys[attribute];
        }
        KeyOrder key_order(index_, attribute);
        const Vector<std::uint32_t> sorted = key_order.sort(keys);

        Vector<RecordOffset> merged(chunk_.sorted_rows_, order.offsets.get_allocator());
        auto unmerged = order.offsets.begin();
        auto out = merged.begin();
        for (const std::uint32_t added : sorted) {
            if (unmerged != order.offsets.end()) {
                const auto next =
                    std::partition_point(unmerged, order.offsets.end(), [&](RecordOffset record) {
                        return key_order.compare(key_at(record, attribute), keys[added]) <= 0;
                    });
                out = std::copy(std::exchange(unmerged, next), next, out);
            }
            *out++ = offsets[added];
        }
        std::copy(unmerged, order.offsets.end(), out);
        order = {std::move(merged), chunk_.sorted_end_};
    }

    PendingChunk& chunk_;
    const IndexFile& index_;
    AttributeMask attributes_;
    Record record_;
};

void PendingChunk::search(const IndexFile& index, const Predicate& predicate,
                          AttributeMask attributes, const RecordVisitor& visit) {
    if (rows_ - sorted_rows_ > few_rows) {
        sorted_end_ = records_.size();
        sorted_rows_ = rows_;
    }
    Search search(*this, index, attributes);
    Search::Found found = search.find(predicate);
    // For more than a quarter of the rows, reading all in sequence is quicker than random access.
    if (found && Search::rows_in(*found) > sorted_rows_ / 4)
        found.reset();

    Vector<RecordOffset> offsets;
    if (found) {
        for (const Search::Part& part : *found) {
            const auto order = orders_[part.attribute].offsets.begin();
            for (const RankRange range : part.ranks.ranges())
                offsets.insert(offsets.end(), order + range.begin, order + range.end);
        }
        std::ranges::sort(offsets);
        offsets.erase(std::unique(offsets.begin(), offsets.end()), offsets.end());
    }
    // Returns the byte at which the record ends.
    const auto visit_at = [&](std::size_t offset) {
        CHECK_FOR_INTERRUPTS();
        const Bytes rest = Bytes(records_).subspan(offset);
        const std::size_t size = index.format().size_of(rest);
        visit(rest.first(size));
        return offset + size;
    };
    pg::call([&] {
        for (const RecordOffset record : offsets)
            visit_at(record * offset_unit);
        for (std::size_t offset = found ? sorted_end_ : 0; offset < records_.size();)
            offset = visit_at(offset);
    });
}

} // namespace plwah
