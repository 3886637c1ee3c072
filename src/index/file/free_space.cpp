#include "index/file/free_space.h"

#include "pg/storage/relation_file.h"
#include "pg/test_point.h"

extern "C" {
#include "storage/freespace.h"
#include "storage/indexfsm.h"
}

namespace plwah {

namespace {

// Searching an empty map costs a system call, so after a miss the file is extended this many times
// before the next search.
constexpr unsigned extensions_between_asking = 64;

// A sweep reads at most this many pages for each that it can hope to find.
constexpr std::uint64_t blocks_per_missing_page = 32;

Owner owner_in(pg::PinnedBuffer& buffer) {
    buffer.lock_shared();
    const Owner owner = trailer_of(buffer.page()).owner;
    buffer.unlock();
    return owner;
}

bool is_published(const IndexFile& index, Owner owner) {
    return read_consistently(index, [&](const Manifest& manifest) {
        return manifest.includes(owner) || read_ledger(index, manifest.meta).has_layer(owner);
    });
}

} // namespace

bool OwnerLiveness::is_gone(Owner owner) {
    if (owner == Owner::none || owner == last_gone_)
        return true;
    if (owner == Owner::metapage || owner == Owner::reserve || owner == last_present_)
        return false;
    // Pending pages have consecutive ids and leave the list at its head, so those below the head's
    // id are gone.
    if (owner >= Owner::first_pending) {
        if (owner >= pending_head_)
            pending_head_ = read_metapage(index_).pending_head.owner;
        return owner < pending_head_;
    }
    // The order of the two tests matters. A writer publishes before it releases its claim, so an
    // owner that is unclaimed and then absent from the manifest can never appear in it. The other
    // way round, the writer could publish and release between the tests.
    const bool gone = !is_claimed(index_, owner) && !is_published(index_, owner);
    (gone ? last_gone_ : last_present_) = owner;
    return gone;
}

bool FreePage::try_take() {
    if (!buffer_.try_lock_exclusive())
        return false;
    // Another backend may have found the same page. Had it taken the page, the owner would differ
    // now, because ids are not reused.
    if (trailer_of(buffer_.page()).owner == owner_)
        return true;
    buffer_.unlock();
    return false;
}

FreePage PageFinder::find() {
    if (extensions_before_asking_ == 0) {
        if (std::optional<FreePage> page = find_in_map())
            return std::move(*page);
        extensions_before_asking_ = extensions_between_asking;
    }
    --extensions_before_asking_;
    pg::test_point("extend");
    try {
        return {index_.pin(pg::add_block(index_.relation(), MAIN_FORKNUM)), Owner::none};
    } catch (const pg::OutOfSpace&) {
        extensions_before_asking_ = 0;
        if (std::optional<FreePage> page = find_orphan())
            return std::move(*page);
        throw;
    }
}

// The last resort on a full disk: sweeps the file, once, for free pages that failed work has left
// out of the map.
std::optional<FreePage> PageFinder::find_orphan() {
    if (!std::exchange(swept_, true) && unused_pages(index_, read_manifest(index_)) > 0)
        sweep_for_free_pages(index_, 0, index_.blocks());
    return find_in_map();
}

std::optional<FreePage> PageFinder::find_in_map() {
    for (;;) {
        pg::check_interrupts();
        const BlockNumber block = pg::call([&] { return GetFreeIndexPage(index_.relation()); });
        if (block == no_block)
            return std::nullopt;
        if (!index_.has_block(block))
            continue;

        pg::PinnedBuffer buffer = index_.pin(block);
        const Owner owner = owner_in(buffer);
        if (owner == own_ || !liveness_.is_gone(owner))
            continue;
        // This check has to follow the one of the owner. A reader that suspends reuse after it
        // reads a manifest from which the owner is already gone, and so never follows a link to
        // this page.
        if (reuse_is_suspended(index_)) {
            record_free_pages(index_, std::span(&block, 1));
            return std::nullopt;
        }
        return FreePage(std::move(buffer), owner);
    }
}

void record_free_pages(const IndexFile& index, std::span<const BlockNumber> blocks) {
    if (blocks.empty())
        return;
    // RecordFreeIndexPage would extend the map itself, and raise an ERROR on a full disk. It is
    // better to leave the blocks that the map cannot hold for a later sweep.
    const BlockNumber end =
        pg::extend_free_space_map(index.relation(), std::ranges::max(blocks) + 1);
    pg::call([&] {
        for (const BlockNumber block : blocks) {
            CHECK_FOR_INTERRUPTS();
            if (block < end)
                RecordFreeIndexPage(index.relation(), block);
        }
        // A search starts at the root of the map, so the upper levels have to learn of these pages.
        const auto [least, greatest] = std::ranges::minmax(blocks);
        FreeSpaceMapVacuumRange(index.relation(), least, greatest + 1);
    });
}

Owner owner_of(const IndexFile& index, BlockNumber block) {
    return trailer_of(index.lock_for_reading(block).page()).owner;
}

void sweep_for_free_pages(const IndexFile& index, BlockNumber begin, BlockNumber end) {
    OwnerLiveness liveness(index);
    Vector<BlockNumber> free;
    for (BlockNumber block = begin; block < end; ++block)
        if (liveness.is_gone(owner_of(index, block)))
            free.push_back(block);
    record_free_pages(index, free);
}

void reclaim_free_pages(const IndexFile& index) {
    const std::uint64_t unused = unused_pages(index, read_manifest(index));
    const std::uint64_t recorded = pg::blocks_recorded_free(index.relation()).size();
    const BlockNumber blocks = index.blocks();
    if (unused > recorded + blocks / blocks_per_missing_page) {
        sweep_for_free_pages(index, 0, blocks);
    } else {
        // A crash can also leave the upper levels of the map unaware of what its leaves have.
        pg::call([&] { IndexFreeSpaceMapVacuum(index.relation()); });
    }
}

BlockNumber unused_pages(const IndexFile& index, const Manifest& manifest) {
    std::uint64_t used = 1 + manifest.meta.pending_pages() + manifest.meta.reserve_pages +
                         manifest.overflow_blocks.size() + manifest.meta.ledger.pages;
    for (const SegmentEntry& segment : manifest.segments)
        used += segment.pages + segment.dead_set_pages;
    const BlockNumber blocks = index.blocks();
    return blocks - std::min<std::uint64_t>(used, blocks);
}

} // namespace plwah
