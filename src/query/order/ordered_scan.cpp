#include "query/order/ordered_scan.h"

#include "pg/storage/visibility_map.h"
#include "pg/test_point.h"
#include "query/order/segment_search.h"
#include "query/source/match_scan.h"

extern "C" {
#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"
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
      round_size_(std::min(order.first_round, max_round_size())), heap_(table, snapshot) {
    for (const SortKey& key : order.keys)
        key_attributes_ |= mask_of(key.attribute);
    for (const Attribute attribute : order.index_only.value_or(std::span<const Attribute>()))
        output_attributes_ |= mask_of(attribute);
}

void OrderedScan::start(Predicate predicate, Filter filter) {
    predicate_ = std::move(predicate);
    filter_ = std::move(filter);
    pg::call([&] {
        PredicateLockRelation(index_.relation(), snapshot_);
        pgstat_count_index_scan(index_.relation());
    });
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
            if (is_visible_[next_row_++]) {
                ++counters_.row_value_rows;
                values_ = {row.values() + order_.keys.size(),
                           static_cast<std::size_t>(std::popcount(output_attributes_))};
                break;
            }
            tuple_ = fetch(heap_, row.tid);
        }
        return true;
    });
}

HeapTuple OrderedScan::fetch(RowFetcher& heap, Tid tid) {
    HeapTuple tuple = heap.fetch(tid);
    counters_.heap_pages += heap.take_page_count();
    return tuple;
}

void OrderedScan::next_round() {
    const pg::InContext lasting(context_);
    if (next_row_ > 0) {
        past_rows_ += next_row_;
        round_size_ = std::min(first_.wanted() * round_growth, max_round_size());
        first_.advance();
    }
    next_row_ = 0;
    std::optional<std::uint64_t> vacuum_count;
    if (is_heap_search_due()) {
        search_heap();
    } else {
        WorkShare(nullptr).read(index_, [&](Manifest manifest) {
            vacuum_count = manifest.meta.vacuum_count;
            search_index(std::move(manifest));
        });
    }
    is_last_round_ = first_.sort() == nullptr;
    is_visible_.assign(first_.rows().size(), false);
    if (order_.index_only && vacuum_count)
        find_visible_rows(*vacuum_count);
}

void OrderedScan::search_index(Manifest manifest) {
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
        search(reader);
        indexed_rows_ += entry.live_rows();
    }
    first_.sort();
    const RecordFormat format = index_.format().with_long_keys();
    Record record;
    pending.for_each({}, [&](const PendingRow& row) {
        format.decode(row.encoded, record);
        first_.offer(record, false);
    });
}

void OrderedScan::search(SegmentReader& reader) {
    Selection selection = resolve_query(reader, predicate_, key_attributes_);
    if (selection.kind == Selection::Kind::none)
        return;
    const bool has_keys = has_row_values(reader.segment(), key_attributes_);
    const bool has_outputs =
        order_.index_only && has_row_values(reader.segment(), output_attributes_);
    search_segment(reader, std::move(selection), first_, [&](std::span<const Row> rows) {
        return has_keys ? offer_from_values(reader, rows, has_outputs)
                        : offer_from_heap(reader, rows);
    });
}

std::size_t OrderedScan::offer_from_values(SegmentReader& reader, std::span<const Row> rows,
                                           bool with_outputs) {
    const pg::ScratchContext scratch("plwah sort keys");
    struct Codes {
        Attribute attribute;
        RowValueReader& values;
        Vector<Code> of_rows;
    };
    Vector<Codes> columns;
    for (AttributeMask rest = key_attributes_ | (with_outputs ? output_attributes_ : 0); rest != 0;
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
        counted += first_.offer(record, with_outputs && is_whole) ? 1 : 0;
    }
    return counted;
}

std::size_t OrderedScan::offer_from_heap(SegmentReader& reader, std::span<const Row> rows) {
    RowFetcher heap(table_, snapshot_);
    std::size_t counted = 0;
    for (const Row row : rows) {
        const Tid tid = reader.row_map().seek_row(row).tid(row);
        if (HeapTuple tuple = fetch(heap, tid))
            counted += first_.offer(tuple_keys().record_of(tid, tuple), false) ? 1 : 0;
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
            first_.offer(tuple_keys().record_of(matches.indexed_tid(), matches.tuple()), false);
}

// This keeps to the protocol of IndexOnlyRows: the visibility map counts only if no VACUUM has
// finished with the index since the manifest was read.
void OrderedScan::find_visible_rows(std::uint64_t vacuum_count) {
    const std::span<const pg::Owned<SortedRow>> rows = first_.rows();
    if (IsolationIsSerializable())
        for (const pg::Owned<SortedRow>& row : rows)
            pg::call([&] { PredicateLockPage(table_, row->tid.block, snapshot_); });
    pg::test_point("visibility-map");
    pg::VisibilityMap map(table_);
    for (std::size_t at = 0; at < rows.size(); ++at) {
        const BlockNumber block = rows[at]->tid.block;
        is_visible_[at] = rows[at]->has_outputs && map.find(true, block, block + 1) == block;
    }
    if (read_metapage(index_).vacuum_count != vacuum_count)
        is_visible_.assign(rows.size(), false);
    check_snapshot_age(index_, snapshot_);
}

TupleKeys& OrderedScan::tuple_keys() {
    const pg::InContext lasting(context_);
    return tuple_keys_ ? *tuple_keys_ : tuple_keys_.emplace(table_, index_, key_attributes_);
}

} // namespace plwah
