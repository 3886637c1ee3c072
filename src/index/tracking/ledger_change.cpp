#include "index/tracking/ledger_change.h"

#include "pg/test_point.h"

namespace plwah {

LedgerChange::LedgerChange(const IndexFile& index, const Manifest& manifest)
    : index_(index), manifest_(manifest), ledger_(read_ledger(index, manifest.meta)),
      freed_(ledger_.blocks) {}

LedgerEntry LedgerChange::entry_of(const SegmentEntry& segment) const {
    const LedgerEntry* const entry = ledger_.find(segment.id);
    return entry != nullptr ? *entry : LedgerEntry{segment.id, segment.rows, 0, {}, {}};
}

void LedgerChange::store(const Segment& segment, Layer& recent, Layer* base) {
    LedgerEntry entry = entry_of(segment.entry());
    if (base != nullptr)
        replace(segment, entry.base, *base);
    replace(segment, entry.recent, recent);
    entry.unsettled_rows = unsettled_rows(segment, entry.base, recent).count();

    Vector<LedgerEntry>& entries = ledger_.entries;
    const auto place = std::ranges::lower_bound(entries, entry.segment, {}, &LedgerEntry::segment);
    if (place != entries.end() && place->segment == entry.segment)
        *place = entry;
    else
        entries.insert(place, entry);
}

void LedgerChange::replace(const Segment& segment, LayerLink& link, Layer& layer) {
    free_layer(link);
    const pg::InContext lasting(static_cast<MemoryContext>(writers_.get_allocator().arena()));
    link =
        write_layer(segment, layer, *writers_.emplace_back(pg::make<std::optional<PageWriter>>()));
}

void LedgerChange::free_layer(const LayerLink& link) {
    list_tree_pages(index_, {link.owner, link.root}, freed_);
}

void LedgerChange::clear() {
    for (const LedgerEntry& entry : ledger_.entries) {
        free_layer(entry.base);
        free_layer(entry.recent);
    }
    ledger_ = {};
}

// The last page is written first, so that each can link to the next.
LedgerLink LedgerChange::write_ledger() {
    ByteBuffer bytes;
    encode_ledger(ledger_, bytes);
    PageWriter& pages =
        writers_.emplace_back(pg::make<std::optional<PageWriter>>())->emplace(index_);
    BlockNumber first = no_block;
    for (Bytes rest = bytes.bytes(); !rest.empty();) {
        const std::size_t last_page = (rest.size() - 1) / page_capacity * page_capacity;
        first = pages.write(PageKind::ledger, rest.subspan(last_page), first);
        rest = rest.first(last_page);
    }
    LedgerLink link{pages.owner(), first, pages.pages()};
    for (const LedgerEntry& entry : ledger_.entries)
        link.pages += entry.base.pages + entry.recent.pages;
    return link;
}

void LedgerChange::publish(ManifestChange change) {
    std::erase_if(ledger_.entries, [&](const LedgerEntry& entry) {
        const bool stays =
            (change.added && change.added->id == entry.segment) ||
            (manifest_.find(entry.segment) != nullptr &&
             std::ranges::count(change.retired, entry.segment, &SegmentEntry::id) == 0);
        if (!stays) {
            free_layer(entry.base);
            free_layer(entry.recent);
        }
        return !stays;
    });
    change.ledger = write_ledger();
    pg::test_point("ledger-written");
    plwah::publish(index_, change);
    pg::test_point("ledger-published");
    writers_.clear();
    record_free_pages(index_, freed_);
}

void LedgerChange::publish_none() {
    clear();
    plwah::publish(index_, {.ledger = LedgerLink{}});
    record_free_pages(index_, freed_);
}

void drop_ledger(const IndexFile& index) {
    const IndexFile undelayed(index.relation());
    const Claim held = claim_pending_list(undelayed);
    const Manifest manifest = read_manifest(undelayed);
    if (manifest.meta.ledger.exists())
        LedgerChange(undelayed, manifest).publish_none();
}

} // namespace plwah
