#include "query/order/ordered_scan.h"

#include "query/order/segment_search.h"
#include "query/source/match_scan.h"

extern "C" {
#include "pgstat.h"
}

#include <bit>

namespace plwah {

namespace {

constexpr std::size_t round_growth = 4;

// Fetching rows in the order of a key takes about this many times as long as in the heap's.
constexpr std::uint64_t scattered_fetch_ratio = 16;

// No more rows than this fit in work_mem.
std::size_t max_round_size() {
    return std::size_t{1024} * work_mem / 128;
}

bool has_row_values(const Segment& segment, AttributeMask attributes) {
    for (; attributes != 0; attributes &= attributes - 1)
        if (!segment.summary().attribute(std::countr_zero(attributes)).has_row_values())
            return false;
    return true;
}

} // namespace

OrderedScan::OrderedScan(Relation table, Relation index, Snapshot snapshot, Order order,
                         Counters& counters)
    : table_(table), index_(index), snapshot_(snapshot), order_(order), counters_(counters),
      first_(index_, order.keys, order.index_only.value_or(std::span<const Attribute>())),
      round_size_(std::min(order.first_round, max_round_size())), heap_(table, snapshot, counters) {
    for (const SortKey& key : order.keys)
        key_attributes_ |= mask_of(key.attribute);
    for (const Attribute attribute : order.index_only.value_or(std::span<const Attribute>()))
        output_attributes_ |= mask_of(attribute);
}

void OrderedScan::start(Predicate predicate, Filter filter) {
    predicate_ = std::move(predicate);
    filter_ = std::move(filter);
    begin_index_scan(index_, snapshot_);
}

bool OrderedScan::next() {
    return index_.checked([&] {
        for (tuple_ = nullptr; tuple_ == nullptr;) {
            while (next_row_ == first_.rows().size()) {
                if (is_last_round_)
                    return false;
                next_round();
            }
            const SortedRow& row = *first_.rows()[next_row_];
            pgstat_count_index_tuples(index_.relation(), 1);
            const RowState state = states_[next_row_++];
            if (state == RowState::visible) {
                Assert(row.has_outputs);
                ++counters_.row_value_rows;
                values_ = {row.values() + order_.keys.size(),
                           static_cast<std::size_t>(std::popcount(output_attributes_))};
                break;
            }
            if (state == RowState::unsettled)
                tuple_ = heap_.fetch(row.tid);
        }
        return true;
    });
}

void OrderedScan::next_round() {
    const pg::InContext lasting(context_);
    if (next_row_ > 0) {
        past_rows_ += next_row_;
        round_size_ = std::min(first_.wanted() * round_growth, max_round_size());
        first_.advance();
    }
    next_row_ = 0;
    const auto close_round = [&] {
        is_last_round_ = first_.sort() == nullptr;
        states_.assign(first_.rows().size(), RowState::unsettled);
    };
    if (is_heap_search_due()) {
        search_heap();
        close_round();
        return;
    }
    WorkShare(nullptr).read(index_, [&](Manifest manifest) {
        search_index(manifest);
        close_round();
        if (order_.index_only)
            find_states(manifest);
    });
}

void OrderedScan::search_index(Manifest& manifest) {
    const pg::ScratchContext scratch("plwah round");
    first_.begin(round_size_);
    PendingMatches pending(index_, manifest, snapshot_, predicate_, counters_, key_attributes_);

    // Each segment's rows bound the search in the next. Sort keys often follow the heap's order,
    // and then the first segment settles the round.
    std::ranges::sort(manifest.segments, {}, &SegmentEntry::first_heap_block);
    if (order_.keys.front().descending)
        std::ranges::reverse(manifest.segments);
    indexed_rows_ = 0;
    for (const SegmentEntry& entry : manifest.segments) {
        const pg::ScratchContext of_segment("plwah segment");
        SegmentReader reader(index_, entry, counters_);
        search(reader, &entry - manifest.segments.data());
        indexed_rows_ += entry.live_rows();
    }
    first_.sort();
    const RecordFormat format = index_.format().with_long_keys();
    Record record;
    pending.for_each({}, [&](const PendingRow& row) {
        format.decode(row.encoded, record);
        first_.offer(record);
    });
}

void OrderedScan::search(SegmentReader& reader, std::uint32_t position) {
    SegmentPredicate resolved = resolve_query(reader, predicate_, key_attributes_);
    if (resolved.kind == SegmentPredicate::Kind::none)
        return;
    const bool has_keys = has_row_values(reader.segment(), key_attributes_);
    const bool has_outputs =
        order_.index_only && has_row_values(reader.segment(), output_attributes_);
    search_segment(reader, std::move(resolved), first_, [&](std::span<const Row> rows) {
        return has_keys ? offer_from_values(reader, rows,
                                            has_outputs ? std::optional(position) : std::nullopt)
                        : offer_from_heap(reader, rows);
    });
}

// `outputs_of` is the segment's position in the manifest, if the rows are to bring their outputs.
std::size_t OrderedScan::offer_from_values(SegmentReader& reader, std::span<const Row> rows,
                                           std::optional<std::uint32_t> outputs_of) {
    const pg::ScratchContext scratch("plwah sort keys");
    struct Codes {
        Attribute attribute;
        RowValueReader& values;
        Vector<Code> of_rows;
    };
    Vector<Codes> columns;
    for (AttributeMask rest = key_attributes_ | (outputs_of ? output_attributes_ : 0); rest != 0;
         rest &= rest - 1) {
        const auto attribute = static_cast<Attribute>(std::countr_zero(rest));
        columns.push_back({attribute, reader.row_values(attribute), Vector<Code>(rows.size())});
        columns.back().values.read(rows, columns.back().of_rows.data());
    }
    Record record;
    std::size_t counted = 0;
    for (std::size_t at = 0; at < rows.size(); ++at) {
        record.tid = reader.row_map().seek_row(rows[at]).tid(rows[at]);
        for (const Codes& column : columns)
            if (at == 0 || column.of_rows[at] != column.of_rows[at - 1])
                record.keys[column.attribute] = column.values.key_of(column.of_rows[at]);
        const bool is_whole = std::ranges::none_of(columns, [&](const Codes& column) {
            return record.keys[column.attribute].is_oversized();
        });
        std::optional<RowOrigin> outputs;
        if (outputs_of && is_whole)
            outputs = {*outputs_of, rows[at]};
        counted += first_.offer(record, outputs) ? 1 : 0;
    }
    return counted;
}

std::size_t OrderedScan::offer_from_heap(SegmentReader& reader, std::span<const Row> rows) {
    HeapReader heap(table_, snapshot_, counters_);
    std::size_t counted = 0;
    for (const Row row : rows) {
        const Tid tid = reader.row_map().seek_row(row).tid(row);
        if (HeapTuple tuple = heap.fetch(tid))
            counted += first_.offer(tuple_keys().record_of(tid, tuple)) ? 1 : 0;
    }
    return counted;
}

// A filter that hardly any row passes would have the scan fetch the whole table at random. So once
// the rounds have taken as long as a pass over the heap would, the next one is such a pass, which
// keeps the scan within a small multiple of a plan that filters and then sorts. If more rows pass
// than a round holds, the filter was not to blame, and the next pass waits much longer.
bool OrderedScan::is_heap_search_due() const {
    return filter_ && past_rows_ > std::max(indexed_rows_ / scattered_fetch_ratio,
                                            rows_at_heap_search_ * round_growth);
}

void OrderedScan::search_heap() {
    rows_at_heap_search_ = past_rows_ + max_round_size();
    const pg::ScratchContext scratch("plwah round");
    first_.begin(max_round_size());
    MatchScan matches(table_, index_.relation(), snapshot_, nullptr, counters_);
    matches.start(predicate_, no_recheck);
    while (matches.next())
        if (filter_(matches.tuple(), matches.buffer()))
            first_.offer(tuple_keys().record_of(matches.indexed_tid(), matches.tuple()));
}

// Tracking is asked only about the rows that the round has kept and the map cannot vouch for.
void OrderedScan::find_states(const Manifest& manifest) {
    const std::span<const pg::Owned<SortedRow>> rows = first_.rows();
    Vector<BlockNumber> blocks(rows.size());
    std::ranges::transform(rows, blocks.begin(), [](const auto& row) { return row->tid.block; });
    Visibility visibility(table_, index_, manifest.meta, snapshot_, counters_);
    const std::optional<Vector<char>> all_visible = visibility.find_all_visible(blocks);
    Vector<std::uint32_t> unknown;
    for (std::uint32_t at = 0; all_visible && at < rows.size(); ++at) {
        if (rows[at]->has_outputs && (*all_visible)[at] != 0)
            states_[at] = RowState::visible;
        else if (rows[at]->has_outputs && visibility.is_tracked())
            unknown.push_back(at);
    }
    if (!visibility.tracking_pays_for(unknown.size()))
        return;

    const auto segment_of = [&](std::uint32_t at) { return rows[at]->origin.segment; };
    std::ranges::sort(unknown, {}, segment_of);
    for (auto at = unknown.begin(); at != unknown.end();) {
        const auto end = std::ranges::upper_bound(unknown, segment_of(*at), {}, segment_of);
        const Segment segment(index_, manifest.segments[segment_of(*at)]);
        const RowStates states(visibility.settled_rows(segment, end - at));
        for (; at != end; ++at)
            states_[*at] = states.of(rows[*at]->origin.row);
    }
}

TupleKeys& OrderedScan::tuple_keys() {
    const pg::InContext lasting(context_);
    return tuple_keys_ ? *tuple_keys_ : tuple_keys_.emplace(table_, index_, key_attributes_);
}

} // namespace plwah
