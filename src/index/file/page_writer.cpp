#include "index/file/page_writer.h"

#include "index/file/reserve.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

// The increment is WAL-logged before any page that carries the id, so no id that is on a page can
// be given out again after a crash.
Owner take_owner_id(const IndexFile& index) {
    LockedMetapage meta(index);
    const Owner id = meta->next_id;
    meta->next_id = successor(id);
    meta.commit();
    return id;
}

} // namespace

PageWriter::PageWriter(const IndexFile& index, OnFullDisk on_full_disk)
    : index_(index), owner_(take_owner_id(index)), claim_(claim(index, owner_)), finder_(index),
      on_full_disk_(on_full_disk) {}

BlockNumber PageWriter::write(PageKind kind, Bytes body, BlockNumber next) {
    pg::test_point("write-page");
    BlockNumber block = no_block;
    try {
        block = write_to_free_page(kind, body, next);
    } catch (const pg::OutOfSpace&) {
        if (on_full_disk_ == OnFullDisk::use_reserve)
            block = write_from_reserve(index_, {.owner = owner_, .next = next, .kind = kind}, body);
        if (block == no_block)
            throw;
    }
    ++pages_;
    return block;
}

BlockNumber PageWriter::write_to_free_page(PageKind kind, Bytes body, BlockNumber next) {
    for (;;) {
        index_.delay_point();
        FreePage page = finder_.find();
        if (page.try_take()) {
            fill(page.buffer(), kind, body, next);
            return page.buffer().block();
        }
    }
}

void PageWriter::rewrite(BlockNumber block, PageKind kind, Bytes body) {
    pg::PinnedBuffer buffer = index_.pin(block);
    buffer.lock_exclusive();
    fill(buffer, kind, body, no_block);
}

void PageWriter::fill(const pg::PinnedBuffer& buffer, PageKind kind, Bytes body, BlockNumber next) {
    pg::WalRecord record(index_.relation());
    format_page(record.overwrite(buffer), {.owner = owner_, .next = next, .kind = kind}, body);
    record.commit();
}

} // namespace plwah
