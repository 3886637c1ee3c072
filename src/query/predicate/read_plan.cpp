#include "query/predicate/read_plan.h"

namespace plwah {

namespace {

ReadPlan starting_from(RankSet base, const RankSet& ranks) {
    RankSet added = ranks.minus(base);
    RankSet removed = base.minus(ranks);
    return {std::move(base), std::move(added), std::move(removed)};
}

RankSet snapped_to_bins(TreeCursor bins, Row rows, const RankSet& ranks) {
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

ReadPlan cheapest_read_plan(SegmentReader& reader, const SegmentPredicate& resolved) {
    const Attribute attribute = resolved.attribute;
    const RankSet& ranks = resolved.ranks;
    const Segment& segment = reader.segment();
    const Row rows = segment.rows();
    if (resolved.kind == SegmentPredicate::Kind::without_elements)
        return {{0, rows}, {}, ranks};
    if (resolved.kind == SegmentPredicate::Kind::with_elements)
        return {{}, ranks, {}};

    const AttributeSummary column = segment.summary().attribute(attribute);
    const Row dense =
        rows / (segment.codec() == Codec::plwah64 ? Layout<std::uint64_t>::group_bits
                                                  : Layout<std::uint32_t>::group_bits);
    const auto words_of = [&](const RankSet& keys) {
        double words = 0;
        for (const RankRange range : keys.ranges()) {
            const bool one = range.size() > dense && is_one_key(reader, attribute, range);
            words += words_of_keys(one ? 1 : column.keys, range.size(), dense);
        }
        return words;
    };
    std::optional<ReadPlan> from_all_rows;
    std::optional<ReadPlan> from_bins;
    const ReadBase chosen = choose_base(column, dense, [&](ReadBase base) {
        if (base == ReadBase::no_rows)
            return words_of(ranks);
        const ReadPlan& plan =
            base == ReadBase::all_rows
                ? from_all_rows.emplace(starting_from({0, rows}, ranks))
                : from_bins.emplace(starting_from(
                      snapped_to_bins(segment.bins(attribute).value(), rows, ranks), ranks));
        return static_cast<double>(plan.bins(rows) * dense) + words_of(plan.added) +
               words_of(plan.removed);
    });
    if (chosen == ReadBase::no_rows)
        return {{}, ranks, {}};
    return std::move(chosen == ReadBase::all_rows ? from_all_rows : from_bins).value();
}

ReadSize size_of(SegmentReader& reader, Attribute attribute, const ReadPlan& plan) {
    const Segment& segment = reader.segment();
    const AttributeSummary summary = segment.summary().attribute(attribute);
    const double rows = segment.rows();
    ReadSize size;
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
