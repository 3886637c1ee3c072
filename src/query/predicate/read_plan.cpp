#include "query/predicate/read_plan.h"

namespace plwah {

namespace {

// Costs are in words to decode.
class ReadPlanCosts {
  public:
    ReadPlanCosts(SegmentReader& reader, Attribute attribute)
        : reader_(reader), attribute_(attribute),
          keys_(reader.segment().summary().attribute(attribute).keys),
          dense_(reader.segment().rows() / (reader.segment().codec() == Codec::plwah64
                                                ? Layout<std::uint64_t>::group_bits
                                                : Layout<std::uint32_t>::group_bits)) {}

    // The words in a bitmap that does not compress.
    std::uint64_t dense() const { return dense_; }

    // A bitmap has at most one word for each row, and at most one for each group.
    std::uint64_t of(const RankSet& ranks) const {
        std::uint64_t words = 0;
        for (const RankRange range : ranks.ranges()) {
            const bool one = range.size() > dense_ && is_one_key(reader_, attribute_, range);
            words += std::min<std::uint64_t>(range.size(), (one ? 1 : keys_) * dense_);
        }
        return words;
    }

    std::uint64_t of(const ReadPlan& plan) const {
        return plan.bins(reader_.segment().rows()) * dense_ + of(plan.added) + of(plan.removed);
    }

  private:
    SegmentReader& reader_;
    Attribute attribute_;
    std::uint64_t keys_;
    std::uint64_t dense_;
};

ReadPlan starting_from(RankSet base, const RankSet& ranks) {
    RankSet added = ranks.minus(base);
    RankSet removed = base.minus(ranks);
    return {std::move(base), std::move(added), std::move(removed)};
}

RankSet snapped_to_bins(TreeCursor& bins, Row rows, const RankSet& ranks) {
    const auto nearest = [&](Rank rank) {
        const RankRange around = bins.seek_rank(rank)
                                     ? RankRange{bins.entry().begin, bins.entry().end}
                                     : RankRange{bins.end(), rows};
        return rank - around.begin <= around.end - rank ? around.begin : around.end;
    };
    Vector<RankRange> snapped;
    for (const RankRange range : ranks.ranges())
        snapped.push_back({nearest(range.begin), nearest(range.end)});
    return RankSet(std::move(snapped));
}

} // namespace

std::uint64_t ReadPlan::bins(Row rows) const {
    std::uint64_t count = 0;
    for (const RankRange range : base.ranges())
        count += (range.begin > 0 ? 1 : 0) + (range.end < rows ? 1 : 0);
    return count;
}

ReadPlan cheapest_read_plan(SegmentReader& reader, const Selection& selection) {
    const Attribute attribute = selection.attribute;
    const RankSet& ranks = selection.ranks;
    const Row rows = reader.segment().rows();
    if (selection.kind == Selection::Kind::without_elements)
        return {{0, rows}, {}, ranks};
    ReadPlan best{{}, ranks, {}};
    if (selection.kind == Selection::Kind::with_elements)
        return best;
    const ReadPlanCosts costs(reader, attribute);
    std::uint64_t best_cost = costs.of(ranks);
    if (best_cost <= costs.dense())
        return best;

    const auto consider = [&](RankSet base) {
        ReadPlan plan = starting_from(std::move(base), ranks);
        if (const std::uint64_t cost = costs.of(plan); cost < best_cost) {
            best = std::move(plan);
            best_cost = cost;
        }
    };
    consider({0, rows});
    if (std::optional<TreeCursor> bins = reader.segment().bins(attribute))
        consider(snapped_to_bins(*bins, rows, ranks));
    return best;
}

ReadPlanSize size_of(SegmentReader& reader, Attribute attribute, const ReadPlan& plan) {
    const Segment& segment = reader.segment();
    const AttributeSummary summary = segment.summary().attribute(attribute);
    const double rows = segment.rows();
    ReadPlanSize size;
    size.bitmaps = static_cast<double>(plan.bins(segment.rows()));
    size.bytes = size.bitmaps * rows / 8;
    for (const RankSet* const ranks : {&plan.added, &plan.removed}) {
        // Looking at each of many ranges would take nearly as long as reading them.
        constexpr std::size_t max_sought_ranges = 16;
        const bool seeks = ranks->ranges().size() <= max_sought_ranges;
        for (const RankRange range : ranks->ranges()) {
            const double share = static_cast<double>(range.size()) / summary.ranks;
            size.bitmaps += seeks && is_one_key(reader, attribute, range)
                                ? 1
                                : std::max(share * summary.keys, seeks ? 2.0 : 1.0);
            size.bytes += share * summary.bitmap_bytes;
        }
    }
    return size;
}

bool is_one_key(SegmentReader& reader, Attribute attribute, RankRange range) {
    return reader.key_at(attribute, range.begin).end == range.end;
}

} // namespace plwah
