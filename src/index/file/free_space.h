// Finding and returning free pages.
//
// A page is free when its owner is neither claimed nor in the manifest, so freeing writes nothing.
// The free space map only suggests where to look.
#pragma once

#include "index/file/manifest.h"

namespace plwah {

// Tells which owners are gone for good.
class OwnerLiveness {
  public:
    explicit OwnerLiveness(const IndexFile& index) : index_(index) {}

    bool is_gone(Owner owner);

  private:
    const IndexFile& index_;
    Owner last_gone_ = Owner::none;
    Owner last_present_ = Owner::metapage;
    Owner pending_head_ = Owner::none;
};

// A pinned page that was free when it was found.
class FreePage {
  public:
    FreePage(pg::PinnedBuffer buffer, Owner owner) : buffer_(std::move(buffer)), owner_(owner) {}

    // Locks the page if it is still free. Never waits, so the caller may hold other pages.
    bool try_take();

    const pg::PinnedBuffer& buffer() const { return buffer_; }

  private:
    pg::PinnedBuffer buffer_;
    Owner owner_;
};

class PageFinder {
  public:
    // A parallel worker cannot see its leader's claim, so it names the owner that it writes for.
    explicit PageFinder(const IndexFile& index, Owner own = Owner::metapage)
        : index_(index), own_(own), liveness_(index) {}

    // The caller holds no buffer lock. Throws pg::OutOfRoom.
    FreePage find();

  private:
    std::optional<FreePage> find_in_map();
    std::optional<FreePage> find_orphan();

    const IndexFile& index_;
    Owner own_;
    OwnerLiveness liveness_;
    unsigned extensions_before_asking_ = 0;
    bool swept_ = false;
};

void record_free_pages(const IndexFile& index, std::span<const BlockNumber> blocks);

// Reads the blocks [begin, end) and puts the free ones into the map.
void sweep_for_free_pages(const IndexFile& index, BlockNumber begin, BlockNumber end);

// Sweeps the whole file if a crash or a cancel has kept a fair share of it out of the map.
void reclaim_free_pages(const IndexFile& index);

// The owner of a page, which is Owner::none if it was never written.
Owner owner_of(const IndexFile& index, BlockNumber block);

// The number of pages that the manifest does not account for: free ones, and those being written.
BlockNumber unused_pages(const IndexFile& index, const Manifest& manifest);

} // namespace plwah
