// Pinned buffers, their content locks, and WAL-logged changes to them. The index has no resource
// manager of its own, so that it needs no preloading: it logs generic WAL records.
#pragma once

#include "pg/error.h"

extern "C" {
#include "access/generic_xlog.h"
#include "storage/bufmgr.h"
}

#include <span>
#include <utility>

namespace plwah::pg {

// Owns a pin, and the content lock once that is taken. The destructor releases both, except after
// an ERROR, when the abort does. Interrupts are held off while a content lock is held.
class PinnedBuffer {
  public:
    explicit PinnedBuffer(Buffer pinned) : buffer_(pinned) {}
    PinnedBuffer(Relation relation, BlockNumber block, BufferAccessStrategy strategy);
    // With a share lock. So many of the page's first bytes are prefetched meanwhile.
    PinnedBuffer(Relation relation, BlockNumber block, BufferAccessStrategy strategy,
                 std::size_t prefetched_bytes);
    PinnedBuffer(PinnedBuffer&& other) noexcept
        : buffer_(std::exchange(other.buffer_, InvalidBuffer)),
          locked_(std::exchange(other.locked_, false)) {}
    ~PinnedBuffer();

    void lock_shared();
    void lock_exclusive();
    bool try_lock_exclusive();
    void unlock();

    Buffer get() const { return buffer_; }
    BlockNumber block() const { return BufferGetBlockNumber(buffer_); }
    Page page() const { return BufferGetPage(buffer_); }

  private:
    Buffer buffer_;
    bool locked_ = false;
};

// One atomic change to at most four pages, which the caller keeps exclusively locked until
// commit(). The caller edits copies of the pages, and commit() installs and logs them; without it
// nothing changes.
class WalRecord {
  public:
    explicit WalRecord(Relation relation);
    ~WalRecord();
    WalRecord(const WalRecord&) = delete;
    WalRecord& operator=(const WalRecord&) = delete;

    // Each returns the copy to edit. change() logs the difference, and overwrite() a full image.
    Page change(const PinnedBuffer& buffer) { return add(buffer, 0); }
    Page overwrite(const PinnedBuffer& buffer) { return add(buffer, GENERIC_XLOG_FULL_IMAGE); }
    void commit();

  private:
    Page add(const PinnedBuffer& buffer, int flags);

    GenericXLogState* state_;
};

// Appends to an exclusively locked page at pd_lower; the caller has checked that the bytes fit. It
// logs a generic record as WalRecord would, but without copying the page and comparing it byte by
// byte, which would take a third of an INSERT's time.
void append_to_page(Relation relation, const PinnedBuffer& buffer,
                    std::span<const std::byte> bytes);

} // namespace plwah::pg
