#include "index/tracking/settlement.h"

#include "index/tracking/horizon.h"
#include "index/tracking/marks.h"
#include "index/tracking/trigger.h"
#include "pg/hypertables.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

// In visits to a cached heap page: opening the ledger, and reading a page of a layer or a mark.
constexpr std::size_t visits_to_open = 32;
constexpr std::size_t visits_per_layer_page = 2;
constexpr std::size_t marks_per_visit = 8;

// At reading a ledger whose pages are not reused meanwhile.
constexpr unsigned max_attempts = 16;

constexpr std::uint64_t pages_of_marks_always_read = 256;

} // namespace

TrackingState Settlement::state() {
    while (!state_) {
        try {
            state_ = ++attempts_ <= max_attempts ? open() : TrackingState::busy;
        } catch (const StaleLink&) { // NOLINT(bugprone-empty-catch): there is a newer ledger
        }
    }
    return *state_;
}

// A transaction that the snapshot sees has appended its marks by now. Each of them is therefore
// either still in the list or accounted for in this ledger.
TrackingState Settlement::open() {
    const pg::InContext lasting(context_);
    first_settled_page_ = end_of_settled_pages_ = Owner::none;
    pg::test_point("ledger-read");
    const Metapage meta = read_metapage(index_);
    ledger_ = read_ledger(index_, meta);
    const LedgerHeader& header = ledger_.header;
    if (const TrackingState state = check_trigger(header.trigger); state != TrackingState::in_force)
        return state;
    if (has_changed_table_)
        return TrackingState::own_changes;
    if (!pg::call([&] { return is_past(snapshot_, header.base); }))
        return TrackingState::old_snapshot;
    trusts_recent_ = pg::call([&] { return is_past(snapshot_, header.recent); });

    PageLink from = first_unread_marks(header, meta);
    if (meta.vacuum_count != vacuum_count_ ||
        distance(from.owner, meta.pending_tail.owner) >
            std::max<std::uint64_t>(pages_of_marks_always_read, work_mem / (page_size / 1024) / 4))
        return TrackingState::busy;
    pg::test_point("marks-read");
    marks_ = read_marks(index_, meta, from, successor(meta.pending_tail.owner));
    if (trusts_recent_)
        prepare_pending_rows(meta);
    return TrackingState::in_force;
}

TrackingState Settlement::check_trigger(TriggerVersion expected) const {
    const Oid table = index_.relation()->rd_index->indrelid;
    return pg::call([&] {
        if (const std::optional<TriggerVersion> active = active_trigger(table, snapshot_, expected))
            return *active == expected ? TrackingState::in_force : TrackingState::not_settled;
        if (pg::is_hypertable_or_chunk(table))
            return TrackingState::untrackable;
        return marking_triggers(table, snapshot_) != NIL ? TrackingState::trigger_off
                                                         : TrackingState::no_trigger;
    });
}

// The reader's own copy of the list may begin earlier. This ledger knows those rows only as a
// segment's.
void Settlement::prepare_pending_rows(const Metapage& meta) {
    first_settled_page_ = meta.pending_head.owner;
    end_of_settled_pages_ = ledger_.header.rows_until;
    for (const Tid tid : marks_)
        may_be_listed_.set(filter_slot(tid));
    for (const PendingException& exception : ledger_.exceptions)
        may_be_listed_.set(filter_slot(exception.tid()));
}

RowState Settlement::look_up(Tid tid) const {
    if (const PendingException* const exception = ledger_.find(tid))
        return exception->state;
    return std::ranges::binary_search(marks_, tid) ? RowState::unsettled : RowState::visible;
}

bool Settlement::pays_for(std::size_t rows) {
    return (state_ || rows >= visits_to_open) && state() == TrackingState::in_force;
}

bool Settlement::pays_for(std::size_t rows, const SegmentEntry& segment) {
    const LedgerEntry* const entry = pays_for(rows) ? ledger_.find(segment.id) : nullptr;
    return entry != nullptr &&
           rows > visits_per_layer_page * (entry->base.pages + entry->recent.pages) +
                      std::min<std::size_t>(marks_.size(), segment.rows) / marks_per_visit;
}

std::optional<SettledRows> Settlement::of_segment(const Segment& segment) {
    std::optional<SettledRows> rows;
    while (!rows) {
        const LedgerEntry* const entry =
            state() == TrackingState::in_force ? ledger_.find(segment.entry().id) : nullptr;
        if (entry == nullptr)
            return std::nullopt;
        try {
            pg::test_point("layers-read");
            rows = read_layers(segment, *entry);
            attempts_ = 0;
        } catch (const StaleLink&) {
            state_.reset();
        }
    }
    rows->unsettled.unite(rows_with_tids(segment, marks_));
    rows->unsettled.subtract(rows->gone);
    return rows;
}

// A snapshot that is only a little too old visits the rows of the recent layer, and no others.
SettledRows Settlement::read_layers(const Segment& segment, const LedgerEntry& entry) const {
    SettledRows rows{segment.no_rows(), segment.no_rows()};
    add_stored(rows.gone, segment, entry.base, RowState::gone);
    if (!trusts_recent_) {
        rows.unsettled = unsettled_rows(segment, entry.base);
        for (const RowState state : row_states)
            add_stored(rows.unsettled, segment, entry.recent, state);
        return rows;
    }
    add_stored(rows.gone, segment, entry.recent, RowState::gone);
    if (entry.unsettled_rows > 0) {
        rows.unsettled = unsettled_rows(segment, entry.base);
        subtract_stored(rows.unsettled, segment, entry.recent, RowState::visible);
        add_stored(rows.unsettled, segment, entry.recent, RowState::unsettled);
    }
    return rows;
}

} // namespace plwah
