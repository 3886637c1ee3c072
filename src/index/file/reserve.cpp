#include "index/file/reserve.h"

#include "index/file/free_space.h"
#include "index/format/node.h"
#include "pg/storage/relation_file.h"

namespace plwah {

namespace {

// Every segment's dead set may grow to its greatest size. On top of that, the old and the new copy
// of one dead set and of the manifest's overflow exist together until the new one is published.
// VACUUM replaces one dead set at a time, so one spare copy of the largest is enough.
std::uint64_t pages_to_reserve(const Manifest& manifest) {
    std::uint64_t growth = 0;
    std::uint32_t largest = 0;
    for (const SegmentEntry& segment : manifest.segments) {
        const std::uint32_t most = max_pages_of_one_bitmap(segment.rows);
        growth += most - std::min(most, segment.dead_set_pages);
        largest = std::max(largest, most);
    }
    return growth + largest + manifest.overflow_blocks.size();
}

bool try_push(const IndexFile& index, FreePage page) {
    LockedMetapage meta(index);
    if (!page.try_take())
        return false;
    pg::WalRecord record(index.relation());
    format_page(record.overwrite(page.buffer()),
                {.owner = Owner::reserve, .next = meta->reserve_head, .kind = PageKind::reserve},
                {});
    meta->reserve_head = page.buffer().block();
    ++meta->reserve_pages;
    meta.write(record);
    record.commit();
    return true;
}

void free_reserve_pages(const IndexFile& index, std::uint64_t count) {
    Vector<BlockNumber> freed;
    while (freed.size() < count) {
        index.delay_point();
        const BlockNumber block =
            write_from_reserve(index, {.owner = Owner::none, .kind = PageKind::reserve}, {});
        if (block == no_block)
            break;
        freed.push_back(block);
    }
    record_free_pages(index, freed);
}

} // namespace

void fill_reserve(const IndexFile& index, std::uint32_t max_pages) {
    const Manifest manifest = read_manifest(index);
    const std::uint64_t wanted = std::min(pages_to_reserve(manifest),
                                          std::uint64_t{manifest.meta.reserve_pages} + max_pages);
    if (manifest.meta.reserve_pages >= wanted)
        return;
    PageFinder finder(index);
    for (std::uint64_t pages = manifest.meta.reserve_pages; pages < wanted;) {
        index.delay_point();
        pages += try_push(index, finder.find()) ? 1 : 0;
    }
    // The pages of a replaced dead set return to the reserve through the free space map, which
    // cannot grow once the disk is full.
    pg::extend_free_space_map(index.relation(), index.blocks());
}

void trim_reserve(const IndexFile& index) {
    const Manifest manifest = read_manifest(index);
    const std::uint64_t pages = manifest.meta.reserve_pages;
    free_reserve_pages(index, pages - std::min(pages, pages_to_reserve(manifest)));
}

void empty_reserve(const IndexFile& index) {
    free_reserve_pages(index, read_metapage(index).reserve_pages);
}

BlockNumber write_from_reserve(const IndexFile& index, const PageTrailer& trailer, Bytes body) {
    LockedMetapage meta(index);
    const BlockNumber block = meta->reserve_head;
    if (block == no_block)
        return no_block;
    require(block != metapage_block, "the reserve leads to the metapage");
    pg::PinnedBuffer buffer = index.pin(block);
    buffer.lock_exclusive();
    body_of(buffer.page(), Owner::reserve, PageKind::reserve);
    meta->reserve_head = trailer_of(buffer.page()).next;
    require((--meta->reserve_pages > 0) == (meta->reserve_head != no_block),
            "the reserve does not have the pages that it counts");
    ++meta->reserve_departures;

    pg::WalRecord record(index.relation());
    meta.write(record);
    format_page(record.overwrite(buffer), trailer, body);
    record.commit();
    return block;
}

// The walk holds no lock, so pages may leave the reserve meanwhile. An inconsistency is reported
// only if the metapage shows that none has.
void verify_reserve(const IndexFile& index) {
    const Metapage meta = read_metapage(index);
    try {
        require(meta.reserve_pages < index.blocks(), "the reserve is larger than the index");
        PageCopy page;
        BlockNumber block = meta.reserve_head;
        for (std::uint32_t left = meta.reserve_pages; left > 0; --left) {
            index.read({Owner::reserve, block}, PageKind::reserve, page);
            block = page.trailer().next;
        }
        require(block == no_block, "the reserve does not have the pages that it counts");
    } catch (const Malformed&) {
        if (read_metapage(index).reserve_departures == meta.reserve_departures)
            throw;
    }
}

} // namespace plwah
