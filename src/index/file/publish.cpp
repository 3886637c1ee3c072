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

// Last page first, so that each page knows the next. Returns the blocks in that order.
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
             std::optional<PageLink> pending_head) {
    LockedMetapage meta(index);
    if (meta->generation != manifest.meta.generation)
        return false;
    ++meta->generation;
    meta->overflow = overflow;
    meta->segment_count = manifest.segments.size();
    meta->pending_head = pending_head.value_or(meta->pending_head);

    pg::WalRecord record(index.relation());
    meta.write(
        record,
        std::span(manifest.segments).first(std::min(manifest.segments.size(), metapage_entries)));
    record.commit();
    return true;
}

} // namespace

// Optimistic, so that no publisher waits for another's page writes.
void publish(const IndexFile& index, const ManifestChange& change) {
    // Nor is it slowed by the cost delay, which would have it lose to every seal.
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
        installed = install(undelayed, manifest, overflow, change.pending_head);
        writer.reset();
        record_free_pages(undelayed, installed ? manifest.overflow_blocks : written);
    }
}

} // namespace plwah
