#include "query/predicate/segment_predicate.h"

#include "query/predicate/read_plan.h"

#include <bit>

namespace plwah {

namespace {

// Simplifies an AND or an OR as its operands are added. Operands on the same attribute become one.
// For an OR their ranks are united; for an AND, by De Morgan's law, the ranks that they exclude.
class Junction {
  public:
    Junction(const Segment& segment, bool is_and)
        : segment_(segment), is_and_(is_and),
          kind_(is_and ? SegmentPredicate::Kind::all_of : SegmentPredicate::Kind::any_of) {}

    // Whether an operand has settled the result: no rows in an AND, or all rows in an OR.
    bool decided() const { return decided_; }

    void add(SegmentPredicate operand) {
        if (operand.kind == kind_) {
            for (SegmentPredicate& child : operand.children)
                add(std::move(child));
        } else if (operand.kind == SegmentPredicate::Kind::keys) {
            const RankSet ranks = flipped_for_and(std::move(operand.ranks));
            if (ranges_.size() <= operand.attribute)
                ranges_.resize(operand.attribute + 1);
            Vector<RankRange>& ranges = ranges_[operand.attribute];
            ranges.insert(ranges.end(), ranks.ranges().begin(), ranks.ranges().end());
        } else {
            keep(std::move(operand));
        }
    }

    SegmentPredicate finish() {
        for (std::size_t attribute = 0; attribute < ranges_.size(); ++attribute)
            if (!ranges_[attribute].empty())
                keep(SegmentPredicate::of_keys(
                    segment_, attribute, flipped_for_and(RankSet(std::move(ranges_[attribute])))));
        if (decided_ || operands_.empty())
            return decided_ == is_and_
                       ? SegmentPredicate{SegmentPredicate::Kind::none}
                       : SegmentPredicate{SegmentPredicate::Kind::all, segment_.rows()};
        if (operands_.size() == 1)
            return std::move(operands_.front());

        std::ranges::sort(operands_, {}, &SegmentPredicate::max_rows);
        Row rows = operands_.front().max_rows;
        for (std::size_t at = 1; at < operands_.size() && !is_and_; ++at)
            rows = std::min(rows + operands_[at].max_rows, segment_.rows());
        return {.kind = kind_, .max_rows = rows, .children = std::move(operands_)};
    }

  private:
    RankSet flipped_for_and(RankSet ranks) const {
        return is_and_ ? ranks.complement(segment_.rows()) : std::move(ranks);
    }

    void keep(SegmentPredicate operand) {
        if (operand.kind == SegmentPredicate::Kind::none ||
            operand.kind == SegmentPredicate::Kind::all)
            decided_ = decided_ || is_and_ == (operand.kind == SegmentPredicate::Kind::none);
        else
            operands_.push_back(std::move(operand));
    }

    const Segment& segment_;
    bool is_and_;
    SegmentPredicate::Kind kind_;
    bool decided_ = false;
    Vector<Vector<RankRange>> ranges_; // by attribute
    Vector<SegmentPredicate> operands_;
};

SegmentPredicate either(const Segment& segment, SegmentPredicate a, SegmentPredicate b) {
    Junction junction(segment, false);
    junction.add(std::move(a));
    junction.add(std::move(b));
    return junction.finish();
}

// The rows that have, or that lack, a key which no row has together with another.
SegmentPredicate of_sole_key(const Segment& segment, Attribute attribute, RankRange key,
                             bool lacking) {
    const RankSet ranks(key.begin, key.end);
    if (segment.index().has_elements(attribute))
        return SegmentPredicate::of_elements(segment, attribute, ranks, lacking, true);
    return SegmentPredicate::of_keys(segment, attribute,
                                     lacking ? ranks.complement(segment.rows()) : ranks);
}

SegmentPredicate oversized_in(const Segment& segment, Attribute attribute, bool lacking = false) {
    return of_sole_key(segment, attribute, oversized_ranks(segment, attribute), lacking);
}

// Each method gives the rows for which a predicate is true or, if it is `complemented`, is not.
class Resolver {
  public:
    // Either way the rows that need a recheck are among them, or are not.
    Resolver(SegmentReader& reader, bool with_rechecks)
        : reader_(reader), segment_(reader.segment()), with_rechecks_(with_rechecks) {}

    SegmentPredicate resolve(const Predicate& predicate, bool complemented) {
        pg::check_stack();
        if (predicate.kind == Predicate::Kind::complement)
            return resolve(predicate.children.front(), !complemented);
        if (!predicate.is_junction())
            return segment_.index().has_elements(predicate.attribute)
                       ? of_elements(predicate, complemented)
                       : of_keys(predicate, complemented);
        Junction junction(segment_, (predicate.kind == Predicate::Kind::all_of) != complemented);
        for (const Predicate& child : predicate.children) {
            pg::check_interrupts();
            junction.add(resolve(child, complemented));
            if (junction.decided())
                break;
        }
        return junction.finish();
    }

  private:
    SegmentPredicate of_keys(const Predicate& test, bool complemented) {
        RankSet ranks = ranks_of(reader_, test);
        if (!complemented && test.comparator &&
            (segment_.oversized() & mask_of(test.attribute)) != 0) {
            Vector<RankRange> ranges(ranks.ranges().begin(), ranks.ranges().end());
            ranges.push_back(oversized_ranks(segment_, test.attribute));
            ranks = RankSet(std::move(ranges));
        }
        return SegmentPredicate::of_keys(segment_, test.attribute,
                                         complemented ? ranks.complement(segment_.rows())
                                                      : std::move(ranks));
    }

    SegmentPredicate of_elements(const Predicate& test, bool complemented) {
        const Attribute attribute = test.attribute;
        const AttributeSummary summary = segment_.summary().attribute(attribute);
        switch (test.kind) {
        case Predicate::Kind::of_elements:
            return either(segment_, resolve(test.children.front(), complemented),
                          with_rechecks_ ? oversized_in(segment_, attribute)
                                         : SegmentPredicate{SegmentPredicate::Kind::none});
        case Predicate::Kind::unknown:
            return with_rechecks_ ? SegmentPredicate{SegmentPredicate::Kind::all, segment_.rows()}
                                  : SegmentPredicate{SegmentPredicate::Kind::none};
        case Predicate::Kind::some_element: {
            RankSet ranks = element_ranks_of(reader_, test.children.front());
            const bool is_one = ranks.ranges().size() == 1 &&
                                is_one_key(reader_, attribute, ranks.ranges().front());
            return SegmentPredicate::of_elements(segment_, attribute, std::move(ranks),
                                                 complemented, is_one);
        }
        case Predicate::Kind::no_element:
            return of_sole_key(segment_, attribute,
                               {summary.elements(), summary.elements() + summary.empty_rows},
                               complemented);
        default:
            return of_sole_key(segment_, attribute,
                               {summary.ranks - summary.null_rows, summary.ranks},
                               complemented == (test.kind == Predicate::Kind::is_null));
        }
    }

    SegmentReader& reader_;
    const Segment& segment_;
    bool with_rechecks_;
};

// The segment predicate as it applies to rows that are known to have one of the ranks.
SegmentPredicate assuming(const Segment& segment, const SegmentPredicate& resolved,
                          Attribute attribute, const RankSet& ranks) {
    pg::check_stack();
    if (resolved.is_junction()) {
        Junction junction(segment, resolved.kind == SegmentPredicate::Kind::all_of);
        for (const SegmentPredicate& child : resolved.children)
            junction.add(assuming(segment, child, attribute, ranks));
        return junction.finish();
    }
    if (resolved.kind != SegmentPredicate::Kind::keys || resolved.attribute != attribute)
        return resolved;
    const Row failing = ranks.minus(resolved.ranks).size();
    if (failing == ranks.size())
        return {SegmentPredicate::Kind::none};
    return failing == 0 ? SegmentPredicate{SegmentPredicate::Kind::all, segment.rows()} : resolved;
}

} // namespace

SegmentPredicate SegmentPredicate::of_keys(const Segment& segment, Attribute attribute,
                                           RankSet ranks) {
    const Row rows = ranks.size();
    if (rows == 0 || rows == segment.rows())
        return {rows == 0 ? Kind::none : Kind::all, rows};
    return {Kind::keys, rows, attribute, std::move(ranks)};
}

// Of several keys, nothing tells how many rows they share.
SegmentPredicate SegmentPredicate::of_elements(const Segment& segment, Attribute attribute,
                                               RankSet ranks, bool lacking, bool is_one_key) {
    const Row having = std::min(ranks.size(), segment.rows());
    const bool is_exact = is_one_key || having == 0;
    const Row rows = !lacking ? having : is_exact ? segment.rows() - having : segment.rows();
    if (is_exact && (rows == 0 || rows == segment.rows()))
        return {rows == 0 ? Kind::none : Kind::all, rows};
    return {.kind = lacking ? Kind::without_elements : Kind::with_elements,
            .max_rows = rows,
            .attribute = attribute,
            .ranks = std::move(ranks),
            .is_one_element = is_one_key};
}

SegmentPredicate resolve(SegmentReader& reader, const Predicate& predicate) {
    return Resolver(reader, true).resolve(predicate, false);
}

SegmentPredicate both(const Segment& segment, SegmentPredicate a, SegmentPredicate b) {
    Junction junction(segment, true);
    junction.add(std::move(a));
    junction.add(std::move(b));
    return junction.finish();
}

SegmentPredicate within(const Segment& segment, const SegmentPredicate& resolved,
                        Attribute attribute, const RankSet& ranks) {
    return both(segment, assuming(segment, resolved, attribute, ranks),
                SegmentPredicate::of_keys(segment, attribute, ranks));
}

RankSet possible_ranks(const Segment& segment, const SegmentPredicate& resolved,
                       Attribute attribute) {
    pg::check_stack();
    if (resolved.kind == SegmentPredicate::Kind::keys && resolved.attribute == attribute)
        return resolved.ranks;
    if (!resolved.is_junction())
        return {0, resolved.kind == SegmentPredicate::Kind::none ? 0 : segment.rows()};
    // An AND unites what its operands exclude.
    const auto flipped_for_and = [&](const RankSet& ranks) {
        return resolved.kind == SegmentPredicate::Kind::all_of ? ranks.complement(segment.rows())
                                                               : ranks;
    };
    Vector<RankRange> ranges;
    for (const SegmentPredicate& child : resolved.children) {
        const RankSet ranks = flipped_for_and(possible_ranks(segment, child, attribute));
        ranges.insert(ranges.end(), ranks.ranges().begin(), ranks.ranges().end());
    }
    return flipped_for_and(RankSet(std::move(ranges)));
}

SegmentPredicate resolve_query(SegmentReader& reader, const Predicate& predicate,
                               AttributeMask wanted, Rechecks rechecks) {
    const Segment& segment = reader.segment();
    SegmentPredicate resolved =
        Resolver(reader, rechecks == Rechecks::included).resolve(predicate, false);
    AttributeMask rest = segment.oversized();
    for (rest &= rest != 0 ? wanted | predicate.compared_attributes() : 0; rest != 0;
         rest &= rest - 1) {
        const auto attribute = static_cast<Attribute>(std::countr_zero(rest));
        SegmentPredicate others = oversized_in(segment, attribute, true);
        resolved = others.kind == SegmentPredicate::Kind::keys
                       ? within(segment, resolved, attribute, others.ranks)
                       : both(segment, std::move(resolved), std::move(others));
    }
    Counters& counters = reader.counters();
    ++(resolved.kind == SegmentPredicate::Kind::none ? counters.segments_pruned
                                                     : counters.segments_read);
    return resolved;
}

SegmentPredicate resolve_rechecks(SegmentReader& reader, const Predicate& predicate,
                                  AttributeMask wanted, Rechecks rechecks) {
    const Segment& segment = reader.segment();
    Junction reasons(segment, false);
    for (AttributeMask rest = (wanted | predicate.compared_attributes()) & segment.oversized();
         rest != 0; rest &= rest - 1)
        reasons.add(oversized_in(segment, std::countr_zero(rest)));
    if (rechecks == Rechecks::separate && predicate.may_need_recheck())
        reasons.add(Resolver(reader, true).resolve(predicate, true));
    return both(segment, resolve(reader, predicate), reasons.finish());
}

} // namespace plwah
