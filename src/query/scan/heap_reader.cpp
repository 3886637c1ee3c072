#include "query/scan/heap_reader.h"

#include "pg/relation_file.h"
#include "pg/version.h"

extern "C" {
#include "access/heapam.h"
}

namespace plwah {

namespace {

// Rows beyond these on one page lie close enough together for the hardware to notice.
std::span<const Candidate> first_few(std::span<const Candidate> candidates) {
    return candidates.first(std::min<std::size_t>(candidates.size(), 8));
}

} // namespace

void HeapReader::start(const HeapBatch& batch) {
    if (!batch.blocks.empty() && batch.blocks.back() >= pg::known_blocks(table_))
        require(batch.blocks.back() < pg::call([&] { return RelationGetNumberOfBlocks(table_); }),
                "a row lies past the end of the table");
    batch_ = &batch;
    position_ = pinned_until_ = 0;
    blocks_.start(batch.blocks);
}

bool HeapReader::next_block() {
    candidates_ = {};
    if (batch_ == nullptr || position_ == batch_->blocks.size()) {
        batch_ = nullptr;
        for (std::optional<pg::PinnedBuffer>& buffer : pinned_)
            buffer.reset();
        return false;
    }
    candidates_ = batch_->on_block(position_);
    if (tuples_.size() < candidates_.size())
        tuples_.resize(candidates_.size());
    pg::call([&] {
        CHECK_FOR_INTERRUPTS();
        // The first block comes alone, in case it is all that a LIMIT needs.
        const std::size_t wanted = position_ == 0 ? 1 : position_ + window;
        while (pinned_until_ < std::min(wanted, batch_->blocks.size()))
            pin_next();
        if (position_ + 1 < pinned_until_)
            prefetch_tuples(position_ + 1);
        find_versions(pinned_[position_ % window]->get(), batch_->blocks[position_]);
    });
    ++position_;
    ++counters_.heap_pages;
    return true;
}

// May ereport.
void HeapReader::pin_next() {
    Page page = pinned_[pinned_until_ % window].emplace(blocks_.next()).page();
    __builtin_prefetch(page);
    for (const Candidate& candidate : first_few(batch_->on_block(pinned_until_++)))
        __builtin_prefetch(PageGetItemId(page, candidate.offset));
}

// Without a lock a line pointer may be anything, which does a prefetch no harm.
void HeapReader::prefetch_tuples(std::size_t position) const {
    Page page = pinned_[position % window]->page();
    for (const Candidate& candidate : first_few(batch_->on_block(position))) {
        if (candidate.offset > MaxHeapTuplesPerPage)
            return;
        const char* const tuple = page + ItemIdGetOffset(PageGetItemId(page, candidate.offset));
        __builtin_prefetch(tuple);
        __builtin_prefetch(tuple + 64);
    }
}

// May ereport.
void HeapReader::find_versions(Buffer buffer, BlockNumber block) {
    heap_page_prune_opt(table_, buffer);
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    pg::check_snapshot_age(snapshot_, table_, buffer);
    for (std::size_t at = 0; at < candidates_.size(); ++at) {
        ItemPointerData tid;
        ItemPointerSet(&tid, block, candidates_[at].offset);
        if (!heap_hot_search_buffer(&tid, table_, buffer, snapshot_, &tuples_[at], nullptr, true))
            tuples_[at].t_data = nullptr;
    }
    LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
}

} // namespace plwah
