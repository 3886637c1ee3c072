#include "pg/storage/relation_file.h"

extern "C" {
#include "catalog/storage.h"
#include "storage/fsm_internals.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"
#include "utils/wait_event.h"
}

namespace plwah::pg {

namespace {

class ExtensionLock {
  public:
    explicit ExtensionLock(Relation relation) : relation_(relation) {
        call([&] { LockRelationForExtension(relation_, ExclusiveLock); });
    }
    ~ExtensionLock() {
        release([&] { UnlockRelationForExtension(relation_, ExclusiveLock); });
    }
    ExtensionLock(const ExtensionLock&) = delete;
    ExtensionLock& operator=(const ExtensionLock&) = delete;

  private:
    Relation relation_;
};

// This bypasses the buffer manager, which after a failure would leave a pin and an I/O in progress
// for an abort to clean up. The caller holds the extension lock.
BlockNumber write_zeros_at_end(Relation relation, ForkNumber fork) {
    alignas(4096) static char zeros[BLCKSZ]; // aligned for direct I/O
    const BlockNumber block = call([&] { return smgrnblocks(RelationGetSmgr(relation), fork); });
    call_to_extend([&] { smgrextend(RelationGetSmgr(relation), fork, block, zeros, false); });
    return block;
}

// The map's pages are read directly, because PostgreSQL's functions pin a buffer for each block
// that they are asked about. The layout is part of the on-disk format: a tree of three levels,
// stored depth first. So a leaf comes after the root, the leaves before it, their parents and its
// own.
constexpr BlockNumber slots_per_map_page = SlotsPerFSMPage;
static_assert(slots_per_map_page >= 1626, "the free space map would have four levels");

BlockNumber block_of_map_leaf(BlockNumber leaf) {
    return leaf + leaf / slots_per_map_page + 2;
}

// The number of pages in the map. The file system is asked only if the cached size is less than
// `wanted`.
BlockNumber map_pages(Relation relation, BlockNumber wanted) {
    return call([&]() -> BlockNumber {
        SMgrRelation file = RelationGetSmgr(relation);
        const BlockNumber cached = file->smgr_cached_nblocks[FSM_FORKNUM];
        if (cached != InvalidBlockNumber && cached >= wanted)
            return cached;
        return smgrexists(file, FSM_FORKNUM) ? smgrnblocks(file, FSM_FORKNUM) : 0;
    });
}

} // namespace

BlockNumber add_block(Relation relation, ForkNumber fork) {
    const ExtensionLock lock(relation);
    return write_zeros_at_end(relation, fork);
}

// The storage manager caches the last size that it saw. That is never too large: a truncation sends
// an invalidation, which other backends process when they next lock the relation.
BlockNumber known_blocks(Relation relation) {
    const BlockNumber cached = relation->rd_smgr != nullptr
                                   ? relation->rd_smgr->smgr_cached_nblocks[MAIN_FORKNUM]
                                   : InvalidBlockNumber;
    return cached != InvalidBlockNumber ? cached : 0;
}

ExclusiveAccess::ExclusiveAccess(Relation relation, int timeout_ms) : relation_(relation) {
    constexpr int interval_ms = 10;
    call([&] {
        while (!(granted_ = ConditionalLockRelation(relation_, AccessExclusiveLock)) &&
               (timeout_ms -= interval_ms) >= 0) {
            WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, interval_ms,
                      WAIT_EVENT_VACUUM_TRUNCATE);
            ResetLatch(MyLatch);
            CHECK_FOR_INTERRUPTS();
        }
    });
}

ExclusiveAccess::~ExclusiveAccess() {
    if (granted_)
        release([&] { UnlockRelation(relation_, AccessExclusiveLock); });
}

bool ExclusiveAccess::has_waiters() const {
    return call([&] { return LockHasWaitersRelation(relation_, AccessExclusiveLock); });
}

void ExclusiveAccess::truncate(BlockNumber blocks) const {
    call([&] { RelationTruncate(relation_, blocks); });
}

BlockNumber extend_free_space_map(Relation relation, BlockNumber blocks) {
    const BlockNumber wanted = block_of_map_leaf((blocks - 1) / slots_per_map_page) + 1;
    BlockNumber pages = map_pages(relation, wanted);
    if (pages >= wanted)
        return blocks;

    const ExtensionLock lock(relation);
    try {
        if (!call([&] { return smgrexists(RelationGetSmgr(relation), FSM_FORKNUM); }))
            call_to_extend([&] { smgrcreate(RelationGetSmgr(relation), FSM_FORKNUM, false); });
        for (pages = map_pages(relation, wanted); pages < wanted; ++pages)
            write_zeros_at_end(relation, FSM_FORKNUM);
        return blocks;
    } catch (const OutOfSpace&) {
        BlockNumber leaves = 0;
        while (block_of_map_leaf(leaves) < pages)
            ++leaves;
        return leaves * slots_per_map_page;
    }
}

Vector<BlockNumber> blocks_recorded_free(Relation relation) {
    const BlockNumber pages = map_pages(relation, InvalidBlockNumber);
    Vector<BlockNumber> blocks;
    for (BlockNumber leaf = 0; block_of_map_leaf(leaf) < pages; ++leaf) {
        check_interrupts();
        // The map is not logged, so a torn page of it is to be expected after a crash.
        PinnedBuffer buffer(call([&] {
            return ReadBufferExtended(relation, FSM_FORKNUM, block_of_map_leaf(leaf),
                                      RBM_ZERO_ON_ERROR, nullptr);
        }));
        buffer.lock_shared();
        for (BlockNumber slot = 0; slot < slots_per_map_page; ++slot)
            if (fsm_get_avail(buffer.page(), static_cast<int>(slot)) != 0)
                blocks.push_back(leaf * slots_per_map_page + slot);
    }
    return blocks;
}

} // namespace plwah::pg
