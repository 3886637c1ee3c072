#include "index/file/publish.h"

#include "index/file/page_writer.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

void apply(const ManifestChange& change, Vector<SegmentEntry>& segments) {
    const std::size_t removed = std::erase_if(segments, [&](const SegmentEntry& segment) {
        return std::ranges::find(change.retired, segment.id, &SegmentEntry::id) !=
               change.retired.end();
    });
    require(removed == change.retired.size(), "the manifest lost or repeats a segment");
    if (change.added)
        segments.push_back(*change.added);
}

// Writes the entries that do not fit the metapage. The last page is written first, so that each can
// link to the next. Returns the blocks in the order written.
Vector<BlockNumber> write_overflow(PageWriter& writer, std::span<const SegmentEntry> entries) {
    Vector<BlockNumber> blocks;
    while (!entries.empty()) {
        const std::size_t count = std::min(entries.size(), overflow_entries);
        blocks.push_back(writer.write(PageKind::manifest, std::as_bytes(entries.last(count)),
                                      blocks.empty() ? no_block : blocks.back()));
        entries = entries.first(entries.size() - count);
    }
    return blocks;
}

// Fails if another publication came after the one that the manifest is based on.
bool install(const IndexFile& index, const Manifest& manifest, PageLink overflow,
             const ManifestChange& change) {
    LockedMetapage meta(index);
    if (meta->generation != manifest.meta.generation)
        return false;
    ++meta->generation;
    meta->overflow = overflow;
    meta->segment_count = manifest.segments.size();
    meta->pending_head = change.pending_head.value_or(meta->pending_head);
    meta->ledger = change.ledger.value_or(meta->ledger);

    pg::WalRecord record(index.relation());
    meta.write(
        record,
        std::span(manifest.segments).first(std::min(manifest.segments.size(), metapage_entries)));
    record.commit();
    return true;
}

} // namespace

// The overflow pages are written without a lock on the metapage, so that nobody waits for them. If
// another backend publishes meanwhile, they are thrown away and the change is applied again. The
// caller's claims ensure that it still applies.
void publish(const IndexFile& index, const ManifestChange& change) {
    // Under VACUUM's cost delay an attempt could take so long that a seal always came first.
    const IndexFile undelayed(index.relation());
    for (bool installed = false; !installed;) {
        Manifest manifest = read_manifest(undelayed);
        apply(change, manifest.segments);

        std::optional<PageWriter> writer;
        Vector<BlockNumber> written;
        PageLink overflow;
        if (manifest.segments.size() > metapage_entries) {
            writer.emplace(undelayed, PageWriter::OnFullDisk::use_reserve);
            written =
                write_overflow(*writer, std::span(manifest.segments).subspan(metapage_entries));
            overflow = {writer->owner(), written.back()};
        }
        pg::test_point("publish");
        installed = install(undelayed, manifest, overflow, change);
        writer.reset();
        record_free_pages(undelayed, installed ? manifest.overflow_blocks : written);
    }
}

} // namespace plwah
