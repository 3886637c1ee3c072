#include "index/maintenance/dead_set.h"

#include "index/file/pending_list.h"
#include "index/file/publish.h"
#include "index/file/reserve.h"
#include "index/tracking/audit.h"
#include "pg/memory.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

// Collects the rows of the old dead set together with those that have died since.
void collect_dead_rows(const Segment& segment, const std::function<bool(Tid)>& is_dead,
                       VacuumAudit* audit, RowCollector& dead) {
    RowSet died = segment.no_rows();
    std::array<Row, 1024> batch;
    for (RowWalker walker(segment); !walker.done();) {
        std::size_t count = 0;
        segment.index().delay_point();
        pg::call([&] {
            for (std::size_t seen = 0; seen < batch.size() && !walker.done(); ++seen) {
                if (walker.is_dead() || is_dead(walker.tid()))
                    batch[count++] = walker.row();
                walker.advance();
            }
        });
        dead.add(std::span(batch).first(count));
        if (audit != nullptr)
            died.add(std::span(batch).first(count));
    }
    if (audit != nullptr && dead.size() > segment.entry().dead_rows) {
        died.subtract(segment.dead_set());
        audit->check(segment, std::move(died));
    }
}

// Publishes a new dead set for a claimed segment, or drops the segment if no row is left. Adds the
// pages that this frees to a list, and returns the number of new marks.
Row mark_segment(const IndexFile& index, const SegmentEntry& entry,
                 const std::function<bool(Tid)>& is_dead, VacuumAudit* audit,
                 Vector<BlockNumber>& freed) {
    const pg::ScratchContext scratch("plwah dead set");
    const Segment segment(index, entry);
    RowCollector dead(entry.rows);
    collect_dead_rows(segment, is_dead, audit, dead);
    if (dead.size() == entry.dead_rows)
        return 0;

    segment.list_dead_set_pages(freed);
    ManifestChange change{.retired = std::span(&entry, 1)};
    std::optional<PageWriter> pages;
    if (dead.size() == entry.rows) {
        segment.list_pages(freed);
    } else {
        pages.emplace(index, PageWriter::OnFullDisk::use_reserve);
        BitmapTreeWriter tree(*pages, codec_of_dead_set(segment.codec()), 1);
        tree.add({}, dead.size(), dead);
        SegmentEntry& marked = change.added.emplace(entry);
        marked.dead_set = tree.finish();
        marked.dead_set_id = pages->owner();
        marked.dead_set_pages = pages->pages();
        marked.dead_rows = dead.size();
    }
    pg::test_point("vacuum-written");
    publish(index, change);
    pg::test_point("vacuum-published");
    return dead.size() - entry.dead_rows;
}

// The claim keeps a seal from copying a row into a segment before it is flagged. Inserters may be
// waiting to seal, so this runs without the cost delay.
std::uint64_t mark_pending_list(const IndexFile& undelayed, const std::function<bool(Tid)>& is_dead,
                                VacuumAudit* audit) {
    const Claim held = claim_pending_list(undelayed);
    return mark_dead_pending_rows(undelayed, [&](const PendingRow& row) {
        const bool died = is_dead(row.tid);
        if (died && audit != nullptr)
            audit->check(row);
        return died;
    });
}

// On a full disk, the next segment needs the pages that this one's old dead set had.
void refill_reserve(const IndexFile& index) {
    try {
        fill_reserve(index);
    } catch (const pg::OutOfSpace&) { // NOLINT(bugprone-empty-catch): it may well have enough
    }
}

} // namespace

std::uint64_t mark_dead_rows(const IndexFile& index, const std::function<bool(Tid)>& is_dead) {
    const IndexFile undelayed(index.relation());
    const pg::Owned<VacuumAudit> audit =
        read_metapage(index).ledger.exists() ? pg::make<VacuumAudit>(undelayed) : nullptr;

    // The pending list comes first because rows move only from there into segments. In the other
    // order, a seal could move a row from the part not yet visited to the part already done.
    std::uint64_t marked = mark_pending_list(undelayed, is_dead, audit.get());
    pg::test_point("vacuum-pending-marked");

    // Every other row that may be dead is now in a segment with an id below this limit. A merged
    // segment inherits the least origin of its inputs, so those rows stay in segments whose origin
    // is below the limit. The pass is complete when all such segments have been visited.
    const Owner id_limit = read_metapage(index).next_id;
    Vector<Owner> visited; // sorted
    for (;;) {
        Vector<SegmentEntry> due = read_manifest(index).segments;
        std::erase_if(due, [&](const SegmentEntry& entry) {
            return entry.origin >= id_limit || std::ranges::binary_search(visited, entry.id);
        });
        if (due.empty())
            break;

        // Small segments come first, because inserters are about to merge them, and the result
        // would need another visit.
        std::ranges::sort(due, {}, &SegmentEntry::rows);
        for (const SegmentEntry& candidate : due) {
            Vector<BlockNumber> freed;
            {
                // A merge reads its inputs' dead sets under their claims, so it either sees these
                // marks or has retired the segment by now. In that case the next round finds the
                // merged one.
                const Claim held = claim(index, candidate.id);
                pg::test_point("vacuum-claimed");
                const Manifest manifest = read_manifest(index);
                if (const SegmentEntry* const entry = manifest.find(candidate.id))
                    marked += mark_segment(index, *entry, is_dead, audit.get(), freed);
            }
            record_free_pages(index, freed);
            if (!freed.empty())
                refill_reserve(index);
            visited.push_back(candidate.id);
        }
        std::ranges::sort(visited);
    }

    if (audit)
        audit->finish();

    // Raising the count tells readers that rows which were live in their manifest may be removed
    // from the heap, and their pages marked all-visible, from now on. It is raised even without new
    // marks, because a cancelled VACUUM may have marked rows and not got this far.
    pg::test_point("vacuum-marked");
    LockedMetapage meta(index);
    ++meta->vacuum_count;
    meta.commit();
    return marked;
}

} // namespace plwah
