#include "cost/estimate/model.h"

#include "index/tracking/horizon.h"
#include "index/tracking/marks.h"
#include "index/tracking/trigger.h"
#include "pg/memory.h"
#include "query/vector/code_cache.h"

extern "C" {
#include "access/genam.h"
#include "access/table.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/spccache.h"
}

#include <cmath>

namespace plwah {

namespace {

// What cpu_operator_cost stands for, and work in those units.
constexpr double nanoseconds_per_operator = 10;
constexpr double operators_per_word = 0.2;
constexpr double operators_per_key = 4;
constexpr double operators_per_lookup = 100;
constexpr double operators_per_segment = 200;

constexpr double guessed_pending_key_size = 8;

// The statistics of a TOAST table wait for its first VACUUM. May ereport.
double toast_pages(Oid relation) {
    Relation table = table_open(relation, NoLock);
    const Oid id = table->rd_rel->reltoastrelid;
    table_close(table, NoLock);
    if (!OidIsValid(id))
        return 0;
    Relation toast = table_open(id, AccessShareLock);
    const double pages = RelationGetNumberOfBlocks(toast);
    table_close(toast, AccessShareLock);
    return pages;
}

bool has_direct_codes(const AttributeSummary& column) {
    return column.has_row_values() && column.row_values.coding != Coding::key_number;
}

} // namespace

// An IndexOptInfo belongs to one run of the planner, and its address is no other's until its memory
// context is reset.
CostModel CostModel::of(IndexOptInfo* index) {
    struct Remembered {
        const void* index = nullptr;
        std::optional<CostModel> model;
    };
    static std::array<Remembered, 8> remembered;
    static std::size_t made = 0;
    for (const Remembered& entry : remembered)
        if (entry.index == index && entry.model)
            return *entry.model;

    const CostModel model(*index);
    const auto forget = [](void* gone) {
        for (Remembered& entry : remembered)
            if (entry.index == gone)
                entry.index = nullptr;
    };
    MemoryContext context = GetMemoryChunkContext(index);
    MemoryContextRegisterResetCallback(
        context, new (MemoryContextAlloc(context, sizeof(MemoryContextCallback)))
                     MemoryContextCallback{forget, index, nullptr});
    remembered[made++ % remembered.size()] = {index, model};
    return model;
}

CostModel::CostModel(const IndexOptInfo& index) : unsettled_share_(1 - index.rel->allvisfrac) {
    get_tablespace_page_costs(index.reltablespace, &random_page_cost_, &sequential_page_cost_);
    if (index.hypothetical) {
        rows_ = index.tuples;
        segments_ = std::ceil(rows_ / max_segment_rows);
        for (AttributeSummary& column : columns_)
            column.bitmap_bytes = sizeof(Row); // for the one row of its largest segment
        return;
    }
    Relation relation = index_open(index.indexoid, NoLock);
    pg::entry([&] { read_shape(relation); });
    index_close(relation, NoLock);
}

void CostModel::read_shape(Relation relation) {
    const IndexFile index(relation);
    read_consistently(index, [&](const Manifest& manifest) {
        pending_pages_ = static_cast<double>(manifest.meta.pending_pages());
        pending_rows_ = (pending_pages_ - 1) * page_capacity /
                        (sizeof(RecordHeader) + index.attributes() * guessed_pending_key_size);
        segments_ = static_cast<double>(manifest.segments.size());
        rows_ = 0;
        for (const SegmentEntry& entry : manifest.segments) {
            rows_ += entry.rows;
            has_dead_rows_ = has_dead_rows_ || entry.dead_rows > 0;
        }
        if (manifest.meta.ledger.exists())
            read_tracking(index, manifest);
        if (manifest.segments.empty())
            return;

        const Segment largest(
            index, *std::ranges::max_element(manifest.segments, {}, &SegmentEntry::rows));
        largest_rows_ = largest.rows();
        range_bins_ = index.options().range_bins;
        double long_values = 0;
        for (Attribute attribute = 0; attribute < index.attributes(); ++attribute) {
            columns_[attribute] = largest.summary().attribute(attribute);
            long_values += columns_[attribute].oversized_rows * scale();
        }
        if (long_values > 0)
            pages_per_long_value_ =
                pg::call([&] { return toast_pages(relation->rd_index->indrelid); }) / long_values;
    });
}

// Marks are not counted but estimated, as if each page were as full of them as it is of rows.
void CostModel::read_tracking(const IndexFile& index, const Manifest& manifest) {
    const Ledger ledger = read_ledger(index, manifest.meta);
    const bool is_in_force = pg::call([&] {
        Relation table = table_open(index.relation()->rd_index->indrelid, NoLock);
        const TriggerVersion trigger = ledger.header.trigger;
        const bool applies = !has_changed_table(table) &&
                             active_trigger(RelationGetRelid(table), nullptr, trigger) == trigger;
        table_close(table, NoLock);
        return applies;
    });
    const auto is_trusted = [](const Horizon& horizon) {
        return pg::call([&] {
            return !ActiveSnapshotSet() || GetActiveSnapshot()->snapshot_type != SNAPSHOT_MVCC ||
                   is_past(GetActiveSnapshot(), horizon);
        });
    };
    if (!is_in_force || !is_trusted(ledger.header.base))
        return;
    const bool trusts_recent = is_trusted(ledger.header.recent);
    const PageLink marks = first_unread_marks(ledger.header, manifest.meta);
    double unsettled = pending_rows_ / std::max(pending_pages_ - 1, 1.0) *
                       static_cast<double>(distance(marks.owner, manifest.meta.pending_tail.owner));
    for (const SegmentEntry& segment : manifest.segments) {
        const LedgerEntry* const entry = ledger.find(segment.id);
        unsettled += entry != nullptr ? entry->unsettled_rows : segment.rows;
        if (entry != nullptr && !trusts_recent)
            unsettled += static_cast<double>(entry->recent.size());
        has_dead_rows_ =
            has_dead_rows_ ||
            (entry != nullptr &&
             entry->base.count(RowState::gone) + entry->recent.count(RowState::gone) > 0);
    }
    unsettled_share_ = std::min(unsettled_share_, unsettled / std::max(rows_ + pending_rows_, 1.0));
}

double CostModel::repeated_share(Attribute attribute) const {
    const AttributeSummary& column = columns_[attribute];
    const double keys_per_page =
        column.keys / std::max<double>(column.bitmap_bytes, 1) * page_capacity;
    return std::min(keys_per_page, 1.0) / std::max(rows_ / max_segment_rows, 1.0);
}

Cost CostModel::start(int tests) const {
    return segments_ * operators_per_segment * cpu_operator_cost +
           (pending_pages_ - 1) * sequential_page_cost_ +
           pending_rows_ * (cpu_index_tuple_cost + tests * cpu_operator_cost);
}

// As for a B-tree, the inner nodes are taken to be cached; a leaf is charged with its bitmaps.
Cost CostModel::look_up(double values) const {
    return segments_ * values * operators_per_lookup * cpu_operator_cost;
}

ReadSize CostModel::size_of_keys(Attribute attribute, Selectivity share) const {
    return {share * columns_[attribute].keys, share * columns_[attribute].bitmap_bytes};
}

// From bins, it reads two of them and corrects each edge by a quarter of a bin, on average.
ReadSize CostModel::size_of_range(Attribute attribute, Selectivity share) const {
    const auto share_read = [&](ReadBase base) {
        return base == ReadBase::no_rows    ? share
               : base == ReadBase::all_rows ? 1 - share
                                            : 0.5 / (range_bins_ + 1);
    };
    const auto bins_read = [](ReadBase base) { return base == ReadBase::bins ? 2.0 : 0.0; };
    const double dense = largest_rows_ / (8 * sizeof(std::uint32_t));
    const ReadBase chosen = choose_base(columns_[attribute], dense, [&](ReadBase base) {
        const double part = share_read(base);
        return bins_read(base) * dense +
               words_of_keys(part * keys(attribute), part * largest_rows_, dense);
    });
    const ReadSize size = size_of_keys(attribute, share_read(chosen));
    return {size.bitmaps + bins_read(chosen), size.bytes + bins_read(chosen) * largest_rows_ / 8};
}

ReadSize CostModel::size_of_elements(Attribute attribute, double keys, Selectivity share) const {
    const double bytes = keys * largest_rows_ * std::min(sizeof(Row) * share, 1.0 / 8);
    return {std::min<double>(keys, columns_[attribute].keys),
            std::min<double>(bytes, columns_[attribute].bitmap_bytes)};
}

Cost CostModel::read(ReadSize size) const {
    const double pages =
        (size.bitmaps * (sizeof(NodeSlot) + 2 * sizeof(PieceLink)) + size.bytes) / page_capacity;
    const double operators =
        size.bitmaps * operators_per_key + size.bytes / sizeof(std::uint32_t) * operators_per_word;
    return scale() * (pages * sequential_page_cost_ + operators * cpu_operator_cost);
}

// A column's planes are small beside the table, and every query on the column reads them, so they
// are taken to be cached.
Cost CostModel::read_values(Attribute attribute, double rows) const {
    const AttributeSummary& column = columns_[attribute];
    const double time =
        column.has_elements()
            ? time_to_read_elements(column, largest_rows_,
                                    rows / scale() / std::max(elements_per_row(attribute), 1.0))
            : time_to_read_values(column, largest_rows_, rows / scale());
    return of_time(segments_ * time_to_open_values + scale() * time);
}

// A query remembers the keys that it has seen, if the column has few.
Cost CostModel::decode_values(Attribute attribute, double rows) const {
    const AttributeSummary& column = columns_[attribute];
    if (has_direct_codes(column) || column.keys > max_cached_codes())
        return seek_values(attribute, rows);
    return std::min(rows, stored_keys(attribute)) * of_time(time_to_seek_key);
}

Cost CostModel::seek_values(Attribute attribute, double rows) const {
    constexpr double keys_per_leaf = 100;
    const AttributeSummary& column = columns_[attribute];
    if (has_direct_codes(column))
        return 0;
    return rows * of_time(column.keys <= keys_per_leaf ? time_to_seek_key : time_to_seek_far_key);
}

Cost CostModel::test_values(Attribute attribute, double rows) const {
    if (!has_row_values(attribute) || columns_[attribute].has_elements())
        return std::numeric_limits<Cost>::infinity();
    const Cost scan = of_time(time_to_scan_values(columns_[attribute], largest_rows_, 1));
    return reach_bitmaps() + std::min(read_values(attribute, rows), scan * scale());
}

// A page of the table, and the whole value from its TOAST table.
Cost CostModel::fetch_oversized(Attribute attribute, double rows) const {
    constexpr double time_to_detoast_page = 15000;
    return rows * columns_[attribute].oversized_rows / largest_rows_ *
           (2 * random_page_cost_ + pages_per_long_value_ * of_time(time_to_detoast_page));
}

Cost CostModel::of_time(double nanoseconds) {
    return nanoseconds / nanoseconds_per_operator * cpu_operator_cost;
}

// cpu_operator_cost may be set to 0.
double CostModel::time_of(Cost cost) {
    return cost / std::max(of_time(1), 1e-12);
}

Cost CostModel::map_rows(double rows) const {
    return rows * cpu_index_tuple_cost;
}

} // namespace plwah
