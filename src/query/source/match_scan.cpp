#include "query/source/match_scan.h"

#include "query/filter/evaluator.h"

extern "C" {
#include "pgstat.h"
}

#include <bit>

namespace plwah {

MatchScan::MatchScan(Relation table, Relation index, Snapshot snapshot, SharedWork* shared,
                     Counters& counters)
    : table_(table), index_(index), snapshot_(snapshot), counters_(counters), work_(shared),
      heap_(table, snapshot, counters) {}

void MatchScan::start(Predicate predicate, Recheck recheck) {
    // A recheck of some operands would let in the rows that are rechecked separately, a second
    // time.
    const bool may_need_recheck = predicate.may_need_recheck();
    const bool rechecks_all = (predicate.attributes() & ~recheck.attributes) == 0;
    rechecks_ = may_need_recheck && rechecks_all ? Rechecks::included : Rechecks::separate;
    recheck_ = may_need_recheck && !rechecks_all ? no_recheck : recheck;
    predicate_ = std::move(predicate);
    begin_index_scan(index_, snapshot_);
    unread_ = work_.take_range();
}

void MatchScan::allow_index_only(std::span<const Attribute> attributes) {
    const pg::InContext current(context_);
    index_only_ = pg::make<IndexOnlyRows>(attributes, counters_);
    for (const Attribute attribute : attributes)
        outputs_ |= mask_of(attribute);
}

bool MatchScan::next_list() {
    const pg::InContext current(context_);
    for (; unread_; unread_ = work_.take_range()) {
        if (!fill_list(*unread_))
            continue;
        unread_->begin = list_end_;
        list_blocks_ = std::min(4 * list_blocks_, RowStream::max_list_blocks);
        index_.checked([&] { heap_.start(list_); });
        return true;
    }
    return false;
}

// Every manifest since the snapshot was taken has all the rows that it sees. So when one goes stale
// the scan carries on in the current one, from the block that it had reached.
bool MatchScan::fill_list(BlockRange range) {
    return index_.checked([&] {
        try {
            if (stream_)
                return fill_from_stream(range);
        } catch (const StaleLink&) {
            work_.leave_shared_manifest();
        }
        return work_.read(index_, [&](Manifest manifest) {
            pending_.emplace(index_, manifest, snapshot_, predicate_, counters_, outputs_,
                             rechecks_);
            if (index_only_)
                index_only_->restart(Visibility(table_, index_, manifest.meta, snapshot_, counters_,
                                                work_.leader_has_changed_table()));
            stream_.emplace(std::move(manifest.segments));
            window_end_ = 0;
            return fill_from_stream(range);
        });
    });
}

bool MatchScan::fill_from_stream(BlockRange range) {
    for (; range.begin < range.end; range.begin = window_end_) {
        if (range.begin >= window_end_)
            read_pending_window(range.begin);
        for (const std::uint32_t input : stream_->take_finished())
            if (index_only_)
                index_only_->drop_input(input);
        if (!stream_->fill(list_, {range.begin, std::min(range.end, window_end_)}, list_blocks_,
                           [&](const SegmentEntry& entry) { return open_segment(entry); }))
            continue;
        list_end_ = list_.blocks.back() + 1;
        pg::call([&] { pgstat_count_index_tuples(index_.relation(), list_.candidates.size()); });
        // After a VACUUM the heap decides on these rows, and a new manifest serves the rest.
        if (index_only_ && !index_only_->take_from(list_)) {
            work_.leave_shared_manifest();
            stream_.reset();
        }
        return true;
    }
    return false;
}

// Gives the stream the pending matches of as many heap blocks as memory allows. The pending list is
// in no order, so the window starts out endless and is halved whenever it is full.
void MatchScan::read_pending_window(BlockNumber begin) {
    using Listed = StreamInput::Listed;
    std::size_t limit = std::bit_floor(std::size_t{1024} * work_mem / 2 / sizeof(Listed));
    BlockRange window{begin, no_block};
    Vector<Listed> rows;
    pending_->for_each(window, [&](const PendingRow& match) {
        rows.push_back({match.tid, 0});
        if (rows.size() < limit)
            return;
        const auto middle = rows.begin() + std::ssize(rows) / 2;
        std::ranges::nth_element(rows, middle, {}, &Listed::tid);
        window.end = std::max(middle->tid.block, begin + 1);
        std::erase_if(rows, [&](const Listed& row) { return row.tid.block >= window.end; });
        // A window has at least one block, however many rows the pending list claims for it.
        limit = std::max(limit, 2 * rows.size());
    });
    window_end_ = window.end;
    stream_->add(pg::make<StreamInput>(exact_input, std::move(rows)));
}

pg::Owned<StreamInput> MatchScan::open_segment(const SegmentEntry& entry) {
    pg::Owned<SegmentReader> reader = pg::make<SegmentReader>(index_, entry, counters_);
    const bool is_index_only = index_only_ && index_only_->can_read(reader->segment());
    const Recheck recheck{recheck_.attributes, recheck_.fetches_matches && !is_index_only};
    CandidateRows found =
        candidate_rows(*reader, resolve_query(*reader, predicate_, outputs_, rechecks_), recheck);
    if (found.rows.empty())
        return nullptr;
    if (rechecks_ == Rechecks::included) {
        found.needs_recheck = true;
        ++counters_.rechecked_operands;
    }
    if (!is_index_only || found.needs_recheck)
        return pg::make<StreamInput>(found.needs_recheck ? inexact_input : exact_input, *reader,
                                     std::move(found.rows));
    const Row count = found.rows.count();
    pg::Owned<StreamInput> input =
        pg::make<StreamInput>(next_input_++, *reader, std::move(found.rows));
    index_only_->add_input(input->id(), std::move(reader), count);
    return input;
}

} // namespace plwah
