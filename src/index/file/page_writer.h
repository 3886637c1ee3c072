// Writing the pages of a new owner: a segment, a dead set or the manifest's overflow. Each page is
// WAL-logged by itself as a full image. Nothing refers to the pages until publish() does, so a
// crash or an ERROR before that leaves only free pages behind.
#pragma once

#include "index/file/free_space.h"

namespace plwah {

// Takes a new owner id and holds the claim on it, which keeps the pages from being reused. They
// have to be published before the writer is destroyed.
class PageWriter {
  public:
    enum class OnFullDisk { fail, use_reserve };

    explicit PageWriter(const IndexFile& index, OnFullDisk on_full_disk = OnFullDisk::fail);

    // Adds pages for the owner of another writer, which holds the claim and has to outlive this
    // one.
    PageWriter(const IndexFile& index, Owner owner)
        : index_(index), owner_(owner), finder_(index, owner) {}

    Owner owner() const { return owner_; }
    std::uint32_t pages() const { return pages_; }

    // Throws pg::OutOfSpace.
    BlockNumber write(PageKind kind, Bytes body, BlockNumber next = no_block);

    // Replaces a page that this writer wrote.
    void rewrite(BlockNumber block, PageKind kind, Bytes body);

  private:
    BlockNumber write_to_free_page(PageKind kind, Bytes body, BlockNumber next);
    void fill(const pg::PinnedBuffer& buffer, PageKind kind, Bytes body, BlockNumber next);

    const IndexFile& index_;
    Owner owner_;
    std::optional<Claim> claim_;
    PageFinder finder_;
    OnFullDisk on_full_disk_ = OnFullDisk::fail;
    std::uint32_t pages_ = 0;
};

} // namespace plwah
