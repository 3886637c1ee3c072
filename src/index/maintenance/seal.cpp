#include "index/maintenance/seal.h"

#include "index/file/pending_list.h"
#include "index/file/reserve.h"
#include "index/tracking/carry.h"
#include "index/write/segment_builder.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

// A seal adds to the reserve what its own segment needs, and up to this many pages of any earlier
// shortfall.
constexpr std::uint32_t reserve_pages_per_seal = 64;

// Seals up to that many pages from the head, and returns their rows; nothing if no whole record
// lies before the tail. The caller holds the claim on the pending list.
std::optional<std::size_t> seal_head(const IndexFile& index, std::uint64_t max_pages) {
    const pg::ScratchContext scratch("plwah seal");
    // The pages may take only a sixteenth of the memory: half goes to the segment builder, each
    // record needs a sort entry besides, and the buffers grow by doubling.
    const std::size_t memory = pg::maintenance_memory();
    const std::uint64_t page_limit =
        std::clamp<std::uint64_t>(memory / 16 / page_size, 1, max_pages);
    const Metapage meta = read_metapage(index);

    RecordBuffer records(index.format());
    Vector<BlockNumber> blocks;
    PageLink head = meta.pending_head;
    for (PendingReader reader(index, meta); reader.next_page();) {
        // A long record is read only on its last page, so the list can be cut before any page that
        // does not continue one.
        if (!reader.continues_record())
            head = reader.page();
        if (reader.page().owner == meta.pending_tail.owner ||
            distance(meta.pending_head.owner, head.owner) >= page_limit)
            break;
        blocks.push_back(reader.page().block);
        while (reader.next_record())
            records.add(reader.tid(), reader.row().encoded);
    }
    if (head.owner == meta.pending_head.owner)
        return std::nullopt;
    blocks.resize(distance(meta.pending_head.owner, head.owner));

    ManifestChange change{.pending_head = head};
    std::optional<SegmentBuilder> builder;
    if (records.size() > 0) {
        records.sort();
        builder.emplace(index, memory / 2);
        builder->add(records);
        change.added = builder->finish();
    }
    pg::test_point("seal-written");
    publish_seal(index, change);
    pg::test_point("seal-published");
    record_free_pages(index, blocks);
    fill_reserve(index, reserve_pages_per_seal + max_pages_of_one_bitmap(records.size()));
    return records.size();
}

} // namespace

unsigned seal_pages(const IndexFile& index, std::uint64_t pages) {
    const Metapage before = read_metapage(index);
    pages = std::min(pages, before.pending_pages() - 1);
    unsigned steps = 0;
    for (std::uint64_t sealed = 0; sealed < pages && seal_head(index, pages - sealed); ++steps)
        sealed = distance(before.pending_head.owner, read_metapage(index).pending_head.owner);
    return steps;
}

std::uint64_t seal_all(const IndexFile& index) {
    // Inserters may be waiting for the claim. So it is released after each short step, and the cost
    // delay applies only between the steps.
    const IndexFile undelayed(index.relation());
    std::uint64_t rows = 0;
    for (Owner end = Owner::none;;) {
        index.delay_point();
        const Claim sealing = claim_pending_list(undelayed);
        if (end == Owner::none)
            end = close_pending_tail(undelayed);
        if (read_metapage(undelayed).pending_head.owner >= end)
            return rows;
        const std::optional<std::size_t> sealed =
            seal_head(undelayed, 2 * index.options().pending_pages());
        require(sealed.has_value(), "the pending list has a row without an end");
        rows += *sealed;
    }
}

} // namespace plwah
