#include "query/filter/evaluator.h"

#include "query/filter/row_zones.h"
#include "query/filter/value_filter.h"
#include "query/gpu/evaluator.h"
#include "query/predicate/read_plan.h"

namespace plwah {

namespace {

void narrow_by_each(SegmentReader& reader, RowSet& rows,
                    std::span<const SegmentPredicate> operands);

// Results are right within the zones, and arbitrary elsewhere.
class Evaluator {
  public:
    Evaluator(SegmentReader& reader, const RowZones& zones)
        : reader_(reader), segment_(reader.segment()), zones_(zones) {}

    RowSet rows(const SegmentPredicate& resolved) {
        RowSet result = segment_.no_rows();
        widen(result, resolved);
        return result;
    }

    // The zones are those of `rows`.
    void narrow(RowSet& rows, const SegmentPredicate& resolved) {
        if (!resolved.has_ranks()) {
            rows.intersect(this->rows(resolved));
            return;
        }
        ++reader_.counters().bitmap_operands;
        const Attribute attribute = resolved.attribute;
        const ReadPlan plan = cheapest_read_plan(reader_, resolved);
        if (plan.base.size() == segment_.rows())
            subtract_keys(rows, attribute, plan.removed);
        else if (plan.base.empty() && plan.added.ranges().size() == 1 &&
                 is_one_key(reader_, attribute, plan.added.ranges().front()))
            read_keys(attribute, plan.added, [&](const Piece& piece) { rows.intersect(piece); });
        else
            rows.intersect(follow(attribute, plan));
    }

  private:
    void widen(RowSet& rows, const SegmentPredicate& resolved) {
        pg::check_stack();
        switch (resolved.kind) {
        case SegmentPredicate::Kind::none:
            break;
        case SegmentPredicate::Kind::all:
            rows = segment_.all_rows();
            break;
        case SegmentPredicate::Kind::keys:
        case SegmentPredicate::Kind::with_elements:
        case SegmentPredicate::Kind::without_elements:
            widen_by_keys(rows, resolved);
            break;
        case SegmentPredicate::Kind::any_of:
            for (const SegmentPredicate& child : resolved.children)
                widen(rows, child);
            break;
        case SegmentPredicate::Kind::all_of:
            absorb(rows, intersection(resolved.children));
            break;
        }
    }

    void widen_by_keys(RowSet& rows, const SegmentPredicate& resolved) {
        if (choose_method(reader_, resolved, segment_.rows(), no_recheck) == Method::row_values)
            return absorb(rows, intersection(std::span(&resolved, 1)));
        ++reader_.counters().bitmap_operands;
        const ReadPlan plan = cheapest_read_plan(reader_, resolved);
        if (plan.base.empty())
            unite_keys(rows, resolved.attribute, plan.added);
        else
            absorb(rows, follow(resolved.attribute, plan));
    }

    static void absorb(RowSet& rows, RowSet more) {
        if (rows.empty())
            rows = std::move(more);
        else
            rows.unite(more);
    }

    RowSet intersection(std::span<const SegmentPredicate> operands) {
        const bool from_all = choose_method(reader_, operands.front(), segment_.rows(),
                                            no_recheck) == Method::row_values &&
                              !operands.front().is_junction();
        RowSet result = from_all ? segment_.all_rows() : rows(operands.front());
        narrow_by_each(reader_, result, from_all ? operands : operands.subspan(1));
        return result;
    }

    RowSet follow(Attribute attribute, const ReadPlan& plan) {
        RowSet rows = segment_.no_rows();
        // From the top down, because each bin holds all the rows of those below it.
        const std::span<const RankRange> base = plan.base.ranges();
        for (auto range = base.rbegin(); range != base.rend(); ++range) {
            if (range->end == segment_.rows())
                rows = segment_.all_rows();
            else
                read_bin(attribute, range->end, rows, [&](const Piece& p) { rows.unite(p); });
            if (range->begin > 0)
                read_bin(attribute, range->begin, rows, [&](const Piece& p) { rows.subtract(p); });
        }
        unite_keys(rows, attribute, plan.added);
        subtract_keys(rows, attribute, plan.removed);
        return rows;
    }

    void unite_keys(RowSet& rows, Attribute attribute, const RankSet& ranks) {
        announce(rows, attribute, ranks);
        read_keys(attribute, ranks, [&](const Piece& piece) { rows.unite(piece); });
    }

    void subtract_keys(RowSet& rows, Attribute attribute, const RankSet& ranks) {
        announce(rows, attribute, ranks);
        read_keys(attribute, ranks, [&](const Piece& piece) { rows.subtract(piece); });
    }

    // Lets the set choose between compressed and in-place work before it starts.
    void announce(RowSet& rows, Attribute attribute, const RankSet& ranks) const {
        if (ranks.empty())
            return;
        const AttributeSummary summary = segment_.summary().attribute(attribute);
        const auto share = [&](std::uint64_t whole) {
            return whole * ranks.size() / summary.ranks;
        };
        rows.expect(std::max<std::size_t>(share(summary.keys), ranks.ranges().size()),
                    share(summary.bitmap_bytes));
    }

    template <typename Visit>
    void read_keys(Attribute attribute, const RankSet& ranks, Visit&& visit) {
        reader_.for_each_key(attribute, ranks, [&](const TreeEntry& entry) {
            ++reader_.counters().bitmaps;
            reader_.bitmaps().for_each_piece(entry, zones_, visit);
        });
    }

    template <typename Visit>
    void read_bin(Attribute attribute, Rank end, RowSet& rows, Visit&& visit) {
        const TreeCursor bin = segment_.bin_ending_at(attribute, end);
        rows.make_dense();
        ++reader_.counters().bitmaps;
        reader_.bitmaps().for_each_piece(bin.entry(), zones_, visit);
    }

    SegmentReader& reader_;
    const Segment& segment_;
    const RowZones& zones_;
};

// Each operand of an OR narrows its own copy, so that it too can go by the few rows that are left.
void narrow_by_any(SegmentReader& reader, RowSet& rows,
                   std::span<const SegmentPredicate> operands) {
    RowSet selected = reader.segment().no_rows();
    for (const SegmentPredicate& operand : operands) {
        RowSet some = rows;
        narrow(reader, some, operand);
        selected.unite(some);
    }
    rows = std::move(selected);
}

// The operands that go by row values come last, and together, in one pass over the rows.
void narrow_by_each(SegmentReader& reader, RowSet& rows,
                    std::span<const SegmentPredicate> operands) {
    pg::check_stack();
    Vector<const SegmentPredicate*> by_values;
    double share_passing = 1; // those operands
    for (const SegmentPredicate& operand : operands) {
        const Row count = rows.estimate();
        if (count == 0)
            return;
        if (operand.kind == SegmentPredicate::Kind::all_of) {
            narrow_by_each(reader, rows, operand.children);
        } else if (choose_method(reader, operand, std::max(count * share_passing, 1.0),
                                 no_recheck) == Method::bitmaps) {
            const RowZones zones(rows);
            Evaluator(reader, zones).narrow(rows, operand);
        } else if (operand.is_junction()) {
            narrow_by_any(reader, rows, operand.children);
        } else {
            by_values.push_back(&operand);
            share_passing *= static_cast<double>(operand.max_rows) / reader.segment().rows();
        }
    }
    narrow_by_values(reader, rows, by_values);
}

} // namespace

RowSet live_rows(SegmentReader& reader, const SegmentPredicate& resolved) {
    std::optional<RowSet> rows =
        gpu::live_rows(reader, resolved, 0, reader.segment().rows(), time_to_select);
    return rows ? std::move(*rows) : live_rows_on_cpu(reader, resolved);
}

RowSet live_rows_on_cpu(SegmentReader& reader, const SegmentPredicate& resolved) {
    const RowZones everywhere;
    RowSet rows = Evaluator(reader, everywhere).rows(resolved);
    drop_dead_rows(reader.segment(), rows);
    return rows;
}

CandidateRows candidate_rows(SegmentReader& reader, const SegmentPredicate& resolved,
                             Recheck recheck) {
    std::optional<CandidateRows> candidates = try_candidate_rows(reader, resolved, recheck);
    return candidates ? std::move(*candidates) : CandidateRows{live_rows(reader, resolved), false};
}

std::optional<CandidateRows> try_candidate_rows(SegmentReader& reader,
                                                const SegmentPredicate& resolved, Recheck recheck) {
    if (!expects_recheck(reader, resolved, recheck))
        return std::nullopt;
    CandidateRows candidates{live_rows_on_cpu(reader, resolved.children.front()), false};
    for (const SegmentPredicate& operand : std::span(resolved.children).subspan(1)) {
        if (candidates.rows.empty())
            break;
        if (choose_method(reader, operand, candidates.rows.count(), recheck) != Method::recheck) {
            narrow(reader, candidates.rows, operand);
        } else {
            candidates.needs_recheck = true;
            ++reader.counters().rechecked_operands;
        }
    }
    return candidates;
}

void drop_dead_rows(const Segment& segment, RowSet& rows) {
    if (segment.entry().dead_rows > 0 && !rows.empty())
        segment.for_each_dead_piece(RowZones(rows),
                                    [&](const Piece& piece) { rows.subtract(piece); });
}

void narrow(SegmentReader& reader, RowSet& rows, const SegmentPredicate& resolved) {
    if (resolved.kind != SegmentPredicate::Kind::all)
        narrow_by_each(reader, rows, std::span(&resolved, 1));
}

} // namespace plwah
