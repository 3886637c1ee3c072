// Finding free pages, and recording them in the free space map.
//
// Every page carries the id of its owner. It is free when that owner is gone, that is, neither
// claimed nor in the manifest. So freeing a page writes nothing, and the pages of work that crashed
// or was cancelled are free without any cleanup. The free space map is not WAL-logged and is only a
// hint: each page that it offers is checked before use.
#pragma once

#include "index/file/manifest.h"

namespace plwah {

// Tells whether an owner is gone, which is final, because ids are not reused. It caches its last
// answers, so it may call an owner present that has gone since. The caller holds no buffer lock.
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

    // Locks the page exclusively if it is still free. It never waits, so a caller that holds other
    // buffer locks cannot deadlock.
    bool try_take();

    const pg::PinnedBuffer& buffer() const { return buffer_; }

  private:
    pg::PinnedBuffer buffer_;
    Owner owner_;
};

// Supplies free pages: from the free space map if it can, and otherwise by extending the file.
class PageFinder {
  public:
    // A parallel worker does not conflict with its leader's locks, so the leader's claim looks free
    // to it. It therefore names the owner that it writes for, whose pages it must not take.
    explicit PageFinder(const IndexFile& index, Owner own = Owner::metapage)
        : index_(index), own_(own), liveness_(index) {}

    // The caller holds no buffer lock. Throws pg::OutOfSpace.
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

// Enters blocks in the free space map. Release the claim on their owner first, or another backend
// may find them still in use and drop them from the map.
void record_free_pages(const IndexFile& index, std::span<const BlockNumber> blocks);

// Reads the blocks [begin, end) and puts the free ones into the map.
void sweep_for_free_pages(const IndexFile& index, BlockNumber begin, BlockNumber end);

// Sweeps the whole file if the map lacks a significant share of the free pages, as it may after a
// crash or a cancel.
void reclaim_free_pages(const IndexFile& index);

// The owner of a page, which is Owner::none if it was never written.
Owner owner_of(const IndexFile& index, BlockNumber block);

// The number of pages that the manifest does not account for: free ones, and those being written.
BlockNumber unused_pages(const IndexFile& index, const Manifest& manifest);

} // namespace plwah
