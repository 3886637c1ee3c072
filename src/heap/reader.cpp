#include "heap/reader.h"

#include "pg/storage/relation_file.h"
#include "pg/version.h"

extern "C" {
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/xact.h"
}

namespace plwah {

namespace {

// Those that are prefetched before their page is locked.
std::span<const Candidate> first_few(std::span<const Candidate> candidates) {
    return candidates.first(std::min<std::size_t>(candidates.size(), 8));
}

// Most rows on a page that is not all-visible are old and untouched, which their hint bits show.
bool is_plainly_visible(HeapTupleHeader tuple, Snapshot snapshot) {
    constexpr uint16 hints = HEAP_XMIN_COMMITTED | HEAP_XMAX_INVALID;
    return (tuple->t_infomask & hints) == hints && !HeapTupleHeaderIsHeapOnly(tuple) &&
           (HeapTupleHeaderXminFrozen(tuple) ||
            static_cast<int32>(HeapTupleHeaderGetRawXmin(tuple) - snapshot->xmin) < 0);
}

} // namespace

void HeapReader::check_block(BlockNumber block) const {
    if (block >= pg::known_blocks(table_))
        require(block < pg::call([&] { return RelationGetNumberOfBlocks(table_); }),
                "a row lies past the end of the table");
}

HeapTuple HeapReader::fetch(Tid tid) {
    read_block(std::array{Candidate{tid.offset}}, tid.block);
    return tuples_.front().t_data != nullptr ? tuples_.data() : nullptr;
}

std::span<HeapTupleData> HeapReader::fetch_all(BlockNumber block) {
    std::array<Candidate, MaxHeapTuplesPerPage> all;
    for (std::size_t at = 0; at < all.size(); ++at)
        all[at].offset = at + FirstOffsetNumber;
    read_block(all, block);
    return tuples_;
}

void HeapReader::read_block(std::span<const Candidate> candidates, BlockNumber block) {
    Assert(list_ == nullptr);
    std::optional<pg::PinnedBuffer>& pinned = pinned_.front();
    const bool turns_page = !pinned || pinned->block() != block;
    if (turns_page) {
        check_block(block);
        pinned.emplace(table_, block, nullptr);
        ++counters_.heap_pages;
    }
    position_ = 1;
    tuples_.resize(candidates.size());
    pg::call([&] {
        CHECK_FOR_INTERRUPTS();
        if (turns_page)
            heap_page_prune_opt(table_, buffer());
        find_versions(candidates, block);
    });
}

void HeapReader::start(const CandidateList& list) {
    Assert(list.ends.size() == list.blocks.size() && std::ranges::is_sorted(list.blocks));
    if (!list.blocks.empty())
        check_block(list.blocks.back());
    if (!blocks_) {
        const pg::InContext lasting(context_);
        blocks_.emplace(table_);
    }
    list_ = &list;
    position_ = pinned_until_ = 0;
    blocks_->start(list.blocks);
}

bool HeapReader::next_block() {
    candidates_ = {};
    if (list_ == nullptr || position_ == list_->blocks.size()) {
        list_ = nullptr;
        for (std::optional<pg::PinnedBuffer>& buffer : pinned_)
            buffer.reset();
        return false;
    }
    candidates_ = list_->on_block(position_);
    if (tuples_.size() < candidates_.size())
        tuples_.resize(candidates_.size());
    pg::call([&] {
        CHECK_FOR_INTERRUPTS();
        // The first block comes alone, in case it is all that a LIMIT needs.
        const std::size_t wanted = position_ == 0 ? 1 : position_ + window;
        while (pinned_until_ < std::min(wanted, list_->blocks.size()))
            pin_next();
        if (position_ + 1 < pinned_until_)
            prefetch_tuples(position_ + 1);
        const BlockNumber block = list_->blocks[position_++];
        heap_page_prune_opt(table_, buffer());
        find_versions(candidates_, block);
    });
    ++counters_.heap_pages;
    counters_.heap_rows += candidates_.size();
    return true;
}

// May ereport.
void HeapReader::pin_next() {
    Page page = pinned_[pinned_until_ % window].emplace(blocks_->next()).page();
    __builtin_prefetch(page);
    for (const Candidate& candidate : first_few(list_->on_block(pinned_until_++)))
        __builtin_prefetch(PageGetItemId(page, candidate.offset));
}

// Without a lock a line pointer may be anything, which does a prefetch no harm.
void HeapReader::prefetch_tuples(std::size_t position) const {
    Page page = pinned_[position % window]->page();
    for (const Candidate& candidate : first_few(list_->on_block(position))) {
        if (candidate.offset > MaxHeapTuplesPerPage)
            return;
        const char* const tuple = page + ItemIdGetOffset(PageGetItemId(page, candidate.offset));
        __builtin_prefetch(tuple);
        __builtin_prefetch(tuple + 64);
    }
}

// On the current block. May ereport.
void HeapReader::find_versions(std::span<const Candidate> candidates, BlockNumber block) {
    const Buffer buffer = this->buffer();
    Assert(BufferGetBlockNumber(buffer) == block && candidates.size() <= tuples_.size());
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    pg::check_snapshot_age(snapshot_, table_, buffer);
    Page page = BufferGetPage(buffer);
    // Serializable isolation has to hear of every row.
    const OffsetNumber last =
        snapshot_->snapshot_type == SNAPSHOT_MVCC && !IsolationIsSerializable()
            ? PageGetMaxOffsetNumber(page)
            : InvalidOffsetNumber;
    const auto plain_item = [&](const Candidate& candidate) {
        return candidate.offset <= last && ItemIdIsNormal(PageGetItemId(page, candidate.offset))
                   ? PageGetItemId(page, candidate.offset)
                   : nullptr;
    };
    for (const Candidate& candidate : candidates.subspan(first_few(candidates).size()))
        if (const ItemIdData* const item = plain_item(candidate))
            __builtin_prefetch(page + ItemIdGetOffset(item));
    for (std::size_t at = 0; at < candidates.size(); ++at) {
        ItemPointerData tid;
        ItemPointerSet(&tid, block, candidates[at].offset);
        if (const ItemIdData* const item = plain_item(candidates[at])) {
            tuples_[at] = {ItemIdGetLength(item), tid, RelationGetRelid(table_),
                           reinterpret_cast<HeapTupleHeader>(page + ItemIdGetOffset(item))};
            if (is_plainly_visible(tuples_[at].t_data, snapshot_))
                continue;
        }
        if (!heap_hot_search_buffer(&tid, table_, buffer, snapshot_, &tuples_[at], nullptr, true))
            tuples_[at].t_data = nullptr;
    }
    LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
}

} // namespace plwah
