#include "index/tracking/heap_judge.h"

extern "C" {
#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "utils/snapmgr.h"
}

namespace plwah {

HeapJudge::HeapJudge(Relation table, Snapshot snapshot, bool may_assume_commit)
    : table_(table), snapshot_(snapshot), may_assume_commit_(may_assume_commit), map_(table),
      strategy_(pg::call([] { return GetAccessStrategy(BAS_BULKREAD); })) {}

RowState HeapJudge::judge(Tid tid) {
    RowState state;
    judge(tid.block, std::span(&tid.offset, 1), &state);
    return state;
}

// A row that VACUUM has removed may be judged by its page's bit, or by the row that has taken its
// place. That does no harm, because it is in the dead set by then.
void HeapJudge::judge(BlockNumber block, std::span<const std::uint16_t> offsets, RowState* states) {
    constexpr double map_lookups_per_page = 16;
    pg::check_interrupts();
    pages_read_ += 1 / map_lookups_per_page;
    if (block >= blocks_)
        blocks_ = pg::call([&] { return RelationGetNumberOfBlocks(table_); });
    if (block >= blocks_ || map_.find(true, block, block + 1) == block) {
        std::fill_n(states, offsets.size(), block >= blocks_ ? RowState::gone : RowState::visible);
        return;
    }

    ++pages_read_;
    pg::PinnedBuffer buffer(table_, block, strategy_);
    buffer.lock_shared();
    pg::call([&] {
        for (const std::uint16_t offset : offsets)
            *states++ = judge_chain(buffer.page(), offset);
    });
}

// Follows the chain to its last version, past updates that are still running: their transaction may
// go on to remove the row, and may have marked it already. May ereport.
RowState HeapJudge::judge_chain(Page page, OffsetNumber root) {
    const OffsetNumber last = PageGetMaxOffsetNumber(page);
    const auto tuple_at = [&](OffsetNumber offset) {
        const bool exists = offset >= FirstOffsetNumber && offset <= last &&
                            ItemIdIsNormal(PageGetItemId(page, offset));
        return exists ? reinterpret_cast<HeapTupleHeader>(
                            PageGetItem(page, PageGetItemId(page, offset)))
                      : nullptr;
    };
    const bool is_redirected = root <= last && ItemIdIsRedirected(PageGetItemId(page, root));
    HeapTupleHeader tuple =
        tuple_at(is_redirected ? ItemIdGetRedirect(PageGetItemId(page, root)) : root);
    if (tuple == nullptr || (!is_redirected && HeapTupleHeaderIsHeapOnly(tuple)))
        return RowState::gone;
    if (const RowState state = judge_insertion(tuple); state != RowState::visible)
        return state;

    for (OffsetNumber versions = 0; versions < last; ++versions) {
        const uint16 flags = tuple->t_infomask;
        if ((flags & HEAP_XMAX_INVALID) != 0 || HEAP_XMAX_IS_LOCKED_ONLY(flags))
            return RowState::visible;
        const TransactionId remover = HeapTupleHeaderGetUpdateXid(tuple);
        const Outcome outcome = outcome_of(
            remover, (flags & (HEAP_XMAX_COMMITTED | HEAP_XMAX_IS_MULTI)) == HEAP_XMAX_COMMITTED);
        if (outcome == Outcome::aborted)
            return RowState::visible;
        if (!HeapTupleHeaderIsHotUpdated(tuple))
            return outcome == Outcome::committed ? RowState::gone : RowState::unsettled;
        // The link is broken if the updater has aborted since the snapshot was taken.
        tuple = tuple_at(ItemPointerGetOffsetNumberNoCheck(&tuple->t_ctid));
        if (tuple == nullptr || HeapTupleHeaderGetRawXmin(tuple) != remover)
            break;
    }
    return RowState::unsettled;
}

// May ereport.
RowState HeapJudge::judge_insertion(HeapTupleHeader tuple) {
    if (HeapTupleHeaderXminFrozen(tuple))
        return RowState::visible;
    if ((tuple->t_infomask & HEAP_MOVED) != 0) // by the VACUUM FULL of PostgreSQL 8
        return RowState::unsettled;
    // A speculative insertion that is given up loses its xmin, with no trigger being fired.
    const TransactionId inserter = HeapTupleHeaderGetRawXmin(tuple);
    if (HeapTupleHeaderXminInvalid(tuple) || !TransactionIdIsValid(inserter))
        return RowState::gone;
    const Outcome outcome = outcome_of(inserter, HeapTupleHeaderXminCommitted(tuple));
    return outcome == Outcome::committed ? RowState::visible
           : outcome == Outcome::aborted ? RowState::gone
                                         : RowState::unsettled;
}

// May ereport.
HeapJudge::Outcome HeapJudge::outcome_of(TransactionId xid, bool hinted_committed) {
    if (!hinted_committed && TransactionIdIsCurrentTransactionId(xid)) {
        has_assumed_commit_ = may_assume_commit_;
        return may_assume_commit_ ? Outcome::committed : Outcome::running;
    }
    if (XidInMVCCSnapshot(xid, snapshot_))
        return Outcome::running;
    return hinted_committed || TransactionIdDidCommit(xid) ? Outcome::committed : Outcome::aborted;
}

} // namespace plwah
