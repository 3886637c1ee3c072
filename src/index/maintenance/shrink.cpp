#include "index/maintenance/shrink.h"

#include "index/file/pending_list.h"
#include "index/file/publish.h"
#include "index/file/reserve.h"
#include "index/maintenance/seal.h"
#include "index/tracking/ledger_change.h"
#include "pg/memory.h"
#include "pg/storage/relation_file.h"
#include "pg/test_point.h"

extern "C" {
#include "access/xact.h"
#include "storage/indexfsm.h"
}

namespace plwah {

namespace {

constexpr int compaction_lock_timeout_ms = 1000;
constexpr BlockNumber blocks_between_waiter_checks = 256;

// Steers every writer, inserters too, to the free pages of a range, by taking the others out of the
// free space map. The map is only a hint: after a cancel, a sweep finds those pages again.
class AllocationWindow {
  public:
    explicit AllocationWindow(const IndexFile& index) : index_(index) {}

    // Returns the number of free pages in [begin, end).
    std::size_t move_to(BlockNumber begin, BlockNumber end) {
        Vector<BlockNumber> free = pg::blocks_recorded_free(index_.relation());
        free.insert(free.end(), withheld_.begin(), withheld_.end());
        const auto outside = std::partition(free.begin(), free.end(), [&](BlockNumber block) {
            return begin <= block && block < end;
        });
        withheld_.assign(outside, free.end());
        free.erase(outside, free.end());

        pg::call([&] {
            for (const BlockNumber block : withheld_) {
                CHECK_FOR_INTERRUPTS();
                RecordUsedIndexPage(index_.relation(), block);
            }
        });
        record_free_pages(index_, free);
        return free.size();
    }

  private:
    const IndexFile& index_;
    Vector<BlockNumber> withheld_;
};

// Replaces a segment by a copy if it has a page at or after a block. Returns the copy's id.
std::optional<Owner> move_segment(const IndexFile& index, Owner id, BlockNumber from) {
    const pg::ScratchContext scratch("plwah move");
    std::optional<Claim> held = claim(index, id);
    const Manifest manifest = read_manifest(index);
    const SegmentEntry* const entry = manifest.find(id);
    if (entry == nullptr)
        return std::nullopt;
    const Segment segment(index, *entry);
    Vector<BlockNumber> freed;
    segment.list_pages(freed);
    if (std::ranges::max(freed) < from)
        return std::nullopt;

    PageWriter pages(index);
    SegmentEntry copy = *entry;
    copy.id = pages.owner();
    copy.summary = segment.copy(pages);
    pg::test_point("move-written");
    publish(index, {.retired = std::span(entry, 1), .added = copy});
    held.reset();
    record_free_pages(index, freed);
    return copy.id;
}

// A segment's copy is written before its old pages are freed. If the front has too few free pages
// for the copy, the segment is first moved wholly behind `end`, which frees the pages that it had
// in the front.
void move_segments_before(const IndexFile& index, BlockNumber end, AllocationWindow& window) {
    for (const SegmentEntry& entry : read_manifest(index).segments) {
        std::optional<Owner> id = entry.id;
        if (window.move_to(0, end) < entry.pages) {
            window.move_to(end, no_block);
            id = move_segment(index, *id, end);
            window.move_to(0, end);
        }
        if (id)
            move_segment(index, *id, end);
    }
}

} // namespace

bool truncate_free_pages(const IndexFile& index, int timeout_ms) {
    if (!OwnerLiveness(index).is_gone(owner_of(index, index.blocks() - 1)))
        return true;
    // The lock would not keep out the other processes of a parallel VACUUM.
    if (IsInParallelMode())
        return false;
    const pg::ExclusiveAccess access(index.relation(), timeout_ms);
    if (!access.granted())
        return false;

    // Every query on the index is blocked from here on, so the cost delay must not apply.
    const IndexFile undelayed(index.relation());
    OwnerLiveness liveness(undelayed);
    const BlockNumber blocks = undelayed.blocks();
    BlockNumber end = blocks;
    while (liveness.is_gone(owner_of(undelayed, end - 1))) {
        if ((blocks - --end) % blocks_between_waiter_checks == 0 && access.has_waiters())
            break;
    }
    pg::test_point("truncate");
    if (end < blocks)
        access.truncate(end);
    return true;
}

void shrink_file(const IndexFile& index) {
    const BlockNumber unused = unused_pages(index, read_manifest(index));
    const BlockNumber used = index.blocks() - unused;
    if (unused <= used / 8)
        return;
    const BlockNumber end = used + used / 8;

    // The ledger goes by the ids of segments, which moving them changes.
    drop_ledger(index);

    // After a crash the map may list pages that are in use, and the moves go by its count. So it is
    // emptied first, and then filled by the sweep.
    AllocationWindow(index).move_to(0, 0);
    sweep_for_free_pages(index, 0, index.blocks());
    AllocationWindow window(index);
    move_segments_before(index, end, window);

    // The reserve and the pending list move to the front by being made anew.
    empty_reserve(index);
    window.move_to(0, end);
    fill_reserve(index);
    if (read_metapage(index).pending_tail.block >= end) {
        add_pending_page(index);
        seal_all(index);
    }

    // While the end of the file is out of the free space map, no writer starts to use it again.
    window.move_to(0, end);
    const bool truncated = truncate_free_pages(index, compaction_lock_timeout_ms);
    window.move_to(0, index.blocks());
    if (!truncated)
        pg::call([&] {
            ereport(NOTICE, errcode(ERRCODE_OBJECT_IN_USE),
                    errmsg("index \"%s\" keeps its free pages, because it is in use", index.name()),
                    errhint("Compact it again when no other transaction has it locked."));
        });
}

} // namespace plwah
