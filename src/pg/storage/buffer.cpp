#include "pg/storage/buffer.h"

#include "pg/storage/recent_buffers.h"

extern "C" {
#include "access/xloginsert.h"
}

#include <cstring>

namespace plwah::pg {

PinnedBuffer::PinnedBuffer(Relation relation, BlockNumber block, BufferAccessStrategy strategy)
    : buffer_(call([&] { return read_buffer(relation, block, strategy); })) {}

// The page's header and its special space are read first and lie at opposite ends. Prefetching them
// lets the cache misses overlap.
PinnedBuffer::PinnedBuffer(Relation relation, BlockNumber block, BufferAccessStrategy strategy,
                           std::size_t prefetched_bytes)
    : buffer_(InvalidBuffer), locked_(true) {
    call([&] {
        buffer_ = read_buffer(relation, block, strategy);
        __builtin_prefetch(page() + BLCKSZ - 1);
        for (std::size_t offset = 0; offset < prefetched_bytes; offset += 64)
            __builtin_prefetch(page() + offset);
        LockBuffer(buffer_, BUFFER_LOCK_SHARE);
    });
}

PinnedBuffer::~PinnedBuffer() {
    if (buffer_ == InvalidBuffer || error_in_flight())
        return;
    if (locked_)
        unlock();
    ReleaseBuffer(buffer_);
}

void PinnedBuffer::lock_shared() {
    call([&] { LockBuffer(buffer_, BUFFER_LOCK_SHARE); });
    locked_ = true;
}

void PinnedBuffer::lock_exclusive() {
    call([&] { LockBuffer(buffer_, BUFFER_LOCK_EXCLUSIVE); });
    locked_ = true;
}

bool PinnedBuffer::try_lock_exclusive() {
    locked_ = call([&] { return ConditionalLockBuffer(buffer_); });
    return locked_;
}

void PinnedBuffer::unlock() {
    LockBuffer(buffer_, BUFFER_LOCK_UNLOCK);
    locked_ = false;
}

WalRecord::WalRecord(Relation relation)
    : state_(call([&] { return GenericXLogStart(relation); })) {}

WalRecord::~WalRecord() {
    if (state_ != nullptr)
        GenericXLogAbort(state_);
}

Page WalRecord::add(const PinnedBuffer& buffer, int flags) {
    return call([&] { return GenericXLogRegisterBuffer(state_, buffer.get(), flags); });
}

void WalRecord::commit() {
    GenericXLogState* const state = std::exchange(state_, nullptr);
    call([&] { GenericXLogFinish(state); });
}

void append_to_page(Relation relation, const PinnedBuffer& buffer,
                    std::span<const std::byte> bytes) {
    // generic_redo reads a page's data as a series of these headers, each followed by the bytes to
    // copy to that offset. The format is private to generic_xlog.c, hence the assertion.
    static_assert(PG_VERSION_NUM < 190000, "check that generic_redo still reads this format");
    struct Fragment {
        OffsetNumber offset;
        OffsetNumber length;
    };
    char* const page = buffer.page();
    LocationIndex& lower = reinterpret_cast<PageHeader>(page)->pd_lower;
    Fragment fragments[] = {{offsetof(PageHeaderData, pd_lower), sizeof(lower)},
                            {lower, static_cast<OffsetNumber>(bytes.size())}};
    call([&] {
        // The shared page changes before the record is written, so an ERROR in between would leave
        // a change that replay does not repeat.
        START_CRIT_SECTION();
        std::memcpy(page + lower, bytes.data(), bytes.size());
        lower += bytes.size();
        MarkBufferDirty(buffer.get());
        if (RelationNeedsWAL(relation)) {
            XLogBeginInsert();
            XLogRegisterBuffer(0, buffer.get(), REGBUF_STANDARD);
            for (Fragment& fragment : fragments) {
                XLogRegisterBufData(0, reinterpret_cast<char*>(&fragment), sizeof(fragment));
                XLogRegisterBufData(0, page + fragment.offset, fragment.length);
            }
            const XLogRecPtr end = XLogInsert(RM_GENERIC_ID, 0);
            PageSetLSN(page, end);
        }
        END_CRIT_SECTION();
    });
}

} // namespace plwah::pg
