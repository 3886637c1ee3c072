#include "query/order/segment_search.h"

#include "cost/work_time.h"
#include "query/filter/evaluator.h"
#include "query/order/sort_axis.h"

namespace plwah {

namespace {

// A slice that had too few rows is followed by one at least this many times as wide.
constexpr double slice_growth = 8;

// A pivot is chosen from about this many rows' codes.
constexpr Row sample_rows = 512;

// The share of a segment's rows that are selected, if the operands are independent.
double estimated_share(const SegmentPredicate& resolved, Row rows) {
    pg::check_stack();
    if (!resolved.is_junction())
        return static_cast<double>(resolved.max_rows) / rows;
    const bool is_and = resolved.kind == SegmentPredicate::Kind::all_of;
    double product = 1;
    for (const SegmentPredicate& child : resolved.children)
        product *= is_and ? estimated_share(child, rows) : 1 - estimated_share(child, rows);
    return is_and ? product : 1 - product;
}

// A `level` is the position of a sort key. The rows that a method is given agree in all keys before
// its level.
class SegmentSearch {
  public:
    SegmentSearch(SegmentReader& reader, FirstRows& first, const RowOffer& offer)
        : reader_(reader), segment_(reader.segment()), first_(first), offer_(offer),
          needed_(first.wanted()) {
        axes_.reserve(first.keys().size());
        for (const SortKey& key : first.keys())
            axes_.emplace_back(reader, key);
    }

    void run(SegmentPredicate resolved) {
        if (const SortedRow* const bound = first_.sort())
            resolved = slice(0, resolved, {0, axes_[0].tie_of(bound->values()[0]).end});
        if (first_.position() != nullptr)
            resume(0, resolved, *first_.position());
        else
            walk(0, resolved);
    }

  private:
    SegmentPredicate slice(std::size_t level, const SegmentPredicate& resolved,
                           Places places) const {
        return within(segment_, resolved, axes_[level].attribute(), axes_[level].ranks_of(places));
    }

    // The rows that tie with the position come first, and then those after it.
    void resume(std::size_t level, const SegmentPredicate& resolved, const SortedRow& position) {
        if (resolved.kind == SegmentPredicate::Kind::none)
            return;
        if (level == axes_.size())
            return offer_from(live_rows(reader_, resolved),
                              reader_.row_map().first_row_from(position.tid.block), true);
        const Places tie = axes_[level].tie_of(position.values()[level]);
        resume(level + 1, slice(level, resolved, tie), position);
        walk(level, slice(level, resolved, {tie.end, segment_.rows()}));
    }

    void walk(std::size_t level, SegmentPredicate resolved) {
        if (resolved.kind == SegmentPredicate::Kind::none)
            return;
        if (level == axes_.size())
            return offer_from(live_rows(reader_, resolved), 0, true);
        const SortAxis& axis = axes_[level];
        // Excluding a slice costs as much as reading it did, so this keeps those that gave no row.
        SegmentPredicate to_pick = resolved;
        for (double margin = 1; needed_ > 0 && resolved.kind != SegmentPredicate::Kind::none;) {
            pg::check_interrupts();
            const RankSet possible = possible_ranks(segment_, resolved, axis.attribute());
            const Places rest = axis.span_of(possible);
            const double matches = estimated_share(resolved, segment_.rows()) * segment_.rows();
            // Three standard deviations to spare make one slice enough for independent columns.
            const auto needed = static_cast<double>(needed_);
            const double expected = margin * (needed + 3 * std::sqrt(needed) + 3);
            const double width = expected * possible.size() / (matches + 1);
            // Beyond this width, some operand of the filter is a better start than the slice.
            if (width >= std::min(rest.size(), resolved.max_rows))
                return pick(level, live_rows(reader_, to_pick),
                            axis.span_of(possible_ranks(segment_, to_pick, axis.attribute())));

            const Places last = axis.tie_at(rest.begin + static_cast<Rank>(width));
            const bool is_tie = last.begin <= rest.begin;
            const Places places{rest.begin, is_tie ? last.end : last.begin};
            if (is_tie)
                walk(level + 1, slice(level, resolved, places));
            else
                pick(level, live_rows(reader_, slice(level, resolved, places)), places);
            resolved = slice(level, resolved, {places.end, rest.end});
            const double found = needed - static_cast<double>(needed_);
            if (found > 0)
                to_pick = resolved;
            // A slice that falls far short shows that the filter depends on the sort key.
            margin *= std::max(slice_growth, expected / (found + 1) / slice_growth);
        }
    }

    // The rows lie within the places.
    void pick(std::size_t level, RowSet rows, Places places) {
        pg::check_stack();
        if (level == axes_.size())
            return offer_from(rows, 0, true);
        while (needed_ > 0) {
            pg::check_interrupts();
            const std::optional<Places> pivot = choose_pivot(axes_[level], rows, places);
            if (!pivot)
                return offer_from(rows, 0, false);
            const Places before{places.begin, pivot->begin};
            pick(level, take_out(level, rows, before), before);
            if (needed_ > 0)
                pick(level + 1, take_out(level, rows, *pivot), axes_[level].all());
            places.begin = pivot->end;
        }
    }

    RowSet take_out(std::size_t level, RowSet& rows, Places places) {
        if (places.empty())
            return segment_.no_rows();
        RowSet taken = rows;
        narrow(reader_, taken,
               slice(level, {SegmentPredicate::Kind::all, segment_.rows()}, places));
        rows.subtract(taken);
        return taken;
    }

    // A tie that should have a few more rows before it than are needed, or nothing if it is quicker
    // to offer all the rows.
    std::optional<Places> choose_pivot(const SortAxis& axis, const RowSet& rows, Places places) {
        const Row count = rows.count();
        if (count <= needed_ + needed_ / 2 + 64 || places.empty())
            return std::nullopt;
        const AttributeSummary column = segment_.summary().attribute(axis.attribute());
        const double share = 1.1 * static_cast<double>(needed_) / count;
        Places pivot;
        if (column.has_row_values()) {
            RowValueReader& values = reader_.row_values(axis.attribute());
            pivot = tie_of_quantile(axis, values, sample_of(rows, count), share);
        } else {
            // The rows may be anywhere among the places, and each cut reads the bitmaps before it.
            const double width = places.size() * std::clamp(share, 1.0 / 64, 0.5);
            if (time_by_recheck(count, 0, {}) <
                time_by_keys(column, segment_.rows(), width / segment_.rows(), false))
                return std::nullopt;
            pivot = axis.tie_at(places.begin + static_cast<Rank>(width));
        }
        // Whatever the comparison function says, the pivot must leave fewer places on either side.
        pivot.begin = std::clamp(pivot.begin, places.begin, places.end - 1);
        pivot.end = std::clamp(pivot.end, pivot.begin + 1, places.end);
        return pivot;
    }

    static Vector<Row> sample_of(const RowSet& rows, Row count) {
        const std::size_t stride = std::max<Row>(count / sample_rows, 1);
        Vector<Row> sample;
        std::array<Row, 1024> batch;
        RowSet::Reader members(rows);
        std::size_t at = 0;
        while (const std::size_t size = members.read(batch)) {
            for (; at < size; at += stride)
                sample.push_back(batch[at]);
            at -= size;
        }
        return sample;
    }

    static Places tie_of_quantile(const SortAxis& axis, RowValueReader& values,
                                  std::span<const Row> sample, double share) {
        Vector<Code> codes(sample.size());
        values.read(sample, codes.data());
        // Two more rows make up for the luck of the sample.
        const auto before = static_cast<std::size_t>(share * static_cast<double>(codes.size())) + 2;
        const auto quantile =
            codes.begin() + std::min<std::ptrdiff_t>(before, std::ssize(codes) - 1);
        std::ranges::nth_element(codes, quantile, [&](Code a, Code b) {
            if (a == values.null_code() || b == values.null_code())
                return a != b && (a == values.null_code()) == axis.key().nulls_first;
            return axis.key().descending ? a > b : a < b;
        });
        return axis.tie_of(values.key_of(*quantile));
    }

    // If the rows are in order as they come, it stops when enough have been offered.
    void offer_from(const RowSet& rows, Row begin, bool in_order) {
        std::array<Row, 1024> batch;
        RowSet::Reader members(rows);
        members.seek(begin);
        while (const std::size_t size = members.read(batch)) {
            pg::check_interrupts();
            for (std::span<const Row> rest(batch.data(), size); !rest.empty();) {
                if (in_order && needed_ == 0)
                    return;
                const std::size_t count = in_order ? std::min(needed_, rest.size()) : rest.size();
                needed_ -= std::min(needed_, offer_(rest.first(count)));
                rest = rest.subspan(count);
            }
        }
    }

    SegmentReader& reader_;
    const Segment& segment_;
    FirstRows& first_;
    const RowOffer& offer_;
    std::size_t needed_;
    Vector<SortAxis> axes_;
};

} // namespace

void search_segment(SegmentReader& reader, SegmentPredicate resolved, FirstRows& first,
                    const RowOffer& offer) {
    SegmentSearch(reader, first, offer).run(std::move(resolved));
}

} // namespace plwah
