#include "index/tracking/carry.h"

#include "index/tracking/ledger_change.h"
#include "index/tracking/marks.h"

namespace plwah {

namespace {

void unsettle_marked_rows(LedgerChange& change, const Segment& segment,
                          std::span<const Tid> marks) {
    const RowSet marked = rows_with_tids(segment, marks);
    if (marked.empty())
        return;
    Layer recent(segment, change.entry_of(segment.entry()).recent);
    recent.unsettled.unite(marked);
    change.store(segment, recent);
}

// The recent layer of a segment that was sealed from the pages before `new_head`.
Layer layer_of_sealed_rows(const Segment& sealed, const Ledger& ledger, const Metapage& meta,
                           Owner new_head, Vector<Tid> unsettled) {
    for (PendingReader reader(sealed.index(), meta);
         reader.next_page() && reader.page().owner < new_head;)
        while (reader.page().owner >= ledger.header.rows_until && reader.next_record())
            unsettled.push_back(reader.tid());
    Vector<Tid> gone;
    for (const PendingException& exception : ledger.exceptions)
        (exception.state == RowState::gone ? gone : unsettled).push_back(exception.tid());
    std::ranges::sort(unsettled);

    Layer layer(sealed);
    layer.visible = sealed.all_rows();
    layer.unsettled = rows_with_tids(sealed, unsettled);
    layer.gone = rows_with_tids(sealed, gone);
    // A row that has not been looked at may have the TID of one that VACUUM has removed.
    layer.gone.subtract(layer.unsettled);
    return layer;
}

// Adds to some of a merged segment's rows those that were these live rows of a source.
void translate_rows(const RowSet& rows, const Segment& source, const Segment& merged, RowSet& out) {
    constexpr std::size_t tids_at_once = 1 << 16;
    RowMapCursor row_map = source.row_map();
    Vector<Tid> tids;
    std::array<Row, 1024> batch;
    RowSet::Reader reader(rows);
    while (const std::size_t count = reader.read(batch)) {
        for (const Row row : std::span(batch).first(count))
            tids.push_back(row_map.seek_row(row).tid(row));
        if (tids.size() >= tids_at_once)
            out.unite(rows_with_tids(merged, std::exchange(tids, {})));
    }
    out.unite(rows_with_tids(merged, tids));
}

void carry_into_merged(LedgerChange& change, std::span<const SegmentEntry> sources,
                       const Segment& merged) {
    Layer base(merged);
    Layer recent(merged);
    base.visible = merged.all_rows();
    for (const SegmentEntry& source_entry : sources) {
        const Segment source(merged.index(), source_entry);
        const LedgerEntry entry = change.entry_of(source_entry);
        // The TID of a dead row may be that of a live row in another source.
        const RowSet dead = source.dead_set();
        const auto carry = [&](RowSet rows, RowSet& out) {
            rows.subtract(dead);
            translate_rows(rows, source, merged, out);
        };
        RowSet gone = source.no_rows();
        add_stored(gone, source, entry.base, RowState::gone);
        carry(std::move(gone), base.gone);
        carry(unsettled_rows(source, entry.base), base.unsettled);
        Layer own(source, entry.recent);
        for (const RowState state : row_states)
            carry(std::move(own[state]), recent[state]);
    }
    change.store(merged, recent, &base);
}

} // namespace

void publish_seal(const IndexFile& index, const ManifestChange& change) {
    if (!read_metapage(index).ledger.exists() || !change.pending_head)
        return publish(index, change);
    const Owner new_head = change.pending_head->owner;
    // VACUUM needs no claim on the list to drop a segment that has no live row left.
    read_consistently(index, [&](const Manifest& manifest) {
        LedgerChange ledger_change(index, manifest);
        Ledger& ledger = ledger_change.ledger();
        PageLink from = first_unread_marks(ledger.header, manifest.meta);
        const Vector<Tid> marks = read_marks(index, manifest.meta, from, new_head);
        const bool has_settled_rows =
            change.added && ledger.header.rows_until > manifest.meta.pending_head.owner;
        if (marks.empty() && !has_settled_rows)
            return publish(index, change);

        for (const SegmentEntry& entry : manifest.segments)
            if (!marks.empty() && ledger.find(entry.id) != nullptr)
                unsettle_marked_rows(ledger_change, Segment(index, entry), marks);
        if (has_settled_rows) {
            const Segment sealed(index, *change.added);
            Layer recent = layer_of_sealed_rows(sealed, ledger, manifest.meta, new_head, marks);
            ledger_change.store(sealed, recent);
        }
        if (ledger.header.rows_until <= new_head)
            ledger.exceptions.clear();
        ledger_change.publish(change);
    });
}

// If a ledger is started just after the test, it learns nothing of the merged segment, whose rows
// are then unsettled.
void publish_merge(const IndexFile& index, const ManifestChange& change, bool tids_are_distinct) {
    if (!read_metapage(index).ledger.exists())
        return publish(index, change);
    // Inserters may be waiting for the claim, so there is no cost delay.
    const IndexFile undelayed(index.relation());
    const Claim held = claim_pending_list(undelayed);
    const Manifest manifest = read_manifest(undelayed);
    LedgerChange ledger_change(undelayed, manifest);
    const auto is_known = [&](const SegmentEntry& source) {
        return ledger_change.ledger().find(source.id) != nullptr;
    };
    if (std::ranges::none_of(change.retired, is_known))
        return publish(undelayed, change);
    if (tids_are_distinct && change.added)
        carry_into_merged(ledger_change, change.retired, Segment(undelayed, *change.added));
    ledger_change.publish(change);
}

} // namespace plwah
