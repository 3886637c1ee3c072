#include "index/tracking/settle.h"

#include "index/tracking/heap_judge.h"
#include "index/tracking/horizon.h"
#include "index/tracking/ledger_change.h"
#include "index/tracking/marks.h"
#include "index/tracking/trigger.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

// Every settler reads the settled part of the pending list, and every reader its exceptions, so
// that part is bounded whatever pending_limit is. So is the number of marks in memory.
constexpr std::uint64_t max_settled_pending_pages = 256;
constexpr std::uint64_t max_pages_of_marks = 256;

// A transaction that has changed little takes on no more of the marks of others than this.
constexpr std::uint64_t pages_of_marks_in_passing = 8;

// Having read this many heap pages, a step takes no more backlog, and lets go of the claim.
constexpr double heap_pages_per_step = 8192;

// A recent layer is written at every step and its base only at a fold. With a fold at this share of
// the segment's rows, the two cost about the same.
constexpr Row rows_per_recent_row = 1024;

Owner pages_after(Owner page, std::uint64_t count) {
    return Owner{static_cast<std::uint64_t>(page) + count};
}

// How far one settler has got through a segment's backlog, which it goes round once from `start`.
struct Sweep {
    Owner segment;
    Row start;
    Row done = 0;
};

// One publication of the ledger, under the claim on the pending list.
//
// The marks are read before the heap. A removal that the heap does not show yet will therefore
// leave its mark after those that this step accounts for.
class SettlingStep {
  public:
    SettlingStep(const IndexFile& index, Relation table, const Manifest& manifest, Settling how,
                 Vector<Sweep>& sweeps)
        : index_(index), manifest_(manifest), how_(how), sweeps_(sweeps), change_(index, manifest),
          header_(change_.ledger().header), judge_(table, snapshot_.get(), how.is_thorough) {}

    // Returns whether there is more to do.
    bool run(TriggerVersion trigger) {
        const Metapage& meta = manifest_.meta;
        if (!meta.ledger.exists() || header_.trigger != trigger) {
            change_.clear();
            header_.trigger = trigger;
            has_changed_ = true;
        }
        assumption_ = pg::call([&] { return check_assumption(snapshot_.get(), header_.recent); });
        has_changed_ = has_changed_ || (header_.recent.is_conditional() && !assumes_commit());

        const PageLink old_from = header_.marks_from = first_unread_marks(header_, meta);
        const Owner until = pages_after(
            old_from.owner, how_.is_thorough ? max_pages_of_marks : pages_of_marks_in_passing);
        marks_ =
            read_marks(index_, meta, header_.marks_from, std::min(until, meta.pending_tail.owner));
        has_changed_ = has_changed_ || header_.marks_from.owner != old_from.owner;
        pg::test_point("settle-marks-read");

        settle_pending_rows();
        const std::size_t segments = manifest_.segments.size();
        for (std::size_t at = 0; at < segments; ++at)
            settle_segment(manifest_.segments[(at + meta.generation) % segments]);
        pg::test_point("settle-judged");
        if (has_changed_) {
            set_horizons();
            change_.publish({});
        }
        return has_more_ || until < meta.pending_tail.owner;
    }

    double pages_read() const { return judge_.pages_read(); }

  private:
    bool assumes_commit() const {
        return assumption_ == Assumption::is_own || judge_.has_assumed_commit();
    }

    // Whoever is past the new horizon is past the old one, so the recent layers need no change.
    void set_horizons() {
        if (has_folded_) {
            header_.base = header_.recent;
            header_.base.has_committed = 1;
        }
        header_.recent = pg::call([&] { return horizon_of(snapshot_.get(), assumes_commit()); });
    }

    void settle_pending_rows() {
        const Metapage& meta = manifest_.meta;
        Ledger& ledger = change_.ledger();
        const Owner until =
            std::min(header_.marks_from.owner,
                     pages_after(meta.pending_head.owner, max_settled_pending_pages));
        Vector<PendingException> exceptions;
        Vector<Tid> unsettled;
        for (PendingReader reader(index_, meta);
             reader.next_page() && reader.page().owner < until;) {
            const bool is_new =
                reader.page().owner >= header_.rows_until || assumption_ == Assumption::fails;
            // A reader may have copied a record before VACUUM flagged it.
            while (reader.next_record(PendingReader::Dead::included)) {
                const Tid tid = reader.tid();
                const PendingException* const old = is_new ? nullptr : ledger.find(tid);
                if (old != nullptr && old->state == RowState::gone)
                    exceptions.push_back(*old);
                else if (is_new || old != nullptr || std::ranges::binary_search(marks_, tid))
                    unsettled.push_back(tid);
            }
        }

        std::ranges::sort(unsettled);
        // A new row may have the TID of one that is gone.
        std::erase_if(exceptions, [&](const PendingException& exception) {
            return std::ranges::binary_search(unsettled, exception.tid());
        });
        judge_pending_rows(unsettled, exceptions);
        std::ranges::sort(exceptions, {}, &PendingException::tid);
        exceptions.erase(
            std::unique(exceptions.begin(), exceptions.end(),
                        [](const auto& a, const auto& b) { return a.tid() == b.tid(); }),
            exceptions.end());
        has_changed_ = has_changed_ || !unsettled.empty();
        ledger.exceptions = std::move(exceptions);
        header_.rows_until = until;
    }

    void judge_pending_rows(std::span<const Tid> tids, Vector<PendingException>& exceptions) {
        Vector<std::uint16_t> offsets;
        Vector<RowState> states;
        for (auto tid = tids.begin(); tid != tids.end();) {
            const BlockNumber block = tid->block;
            for (offsets.clear(); tid != tids.end() && tid->block == block; ++tid)
                offsets.push_back(tid->offset);
            states.resize(offsets.size());
            judge_.judge(block, offsets, states.data());
            for (std::size_t at = 0; at < offsets.size(); ++at)
                if (states[at] != RowState::visible)
                    exceptions.push_back({block, offsets[at], states[at]});
        }
    }

    void settle_segment(const SegmentEntry& segment_entry) {
        const LedgerEntry entry = change_.entry_of(segment_entry);
        const bool is_distrusted = assumption_ == Assumption::fails && entry.recent.size() > 0;
        // A base must not depend on a commit that has yet to happen.
        const bool folds = assumption_ == Assumption::holds &&
                           entry.recent.size() > segment_entry.rows / rows_per_recent_row;
        const bool takes_backlog =
            (entry.unsettled_rows > 0 || is_distrusted) && may_take_backlog(segment_entry);
        if (marks_.empty() && !is_distrusted && !folds && !takes_backlog)
            return;

        const pg::ScratchContext scratch("plwah settling");
        const Segment segment(index_, segment_entry);
        const RowSet marked = rows_with_tids(segment, marks_);
        if (marked.empty() && !is_distrusted && !folds && !takes_backlog)
            return;
        Layer recent(segment, entry.recent);
        if (is_distrusted)
            recent.distrust();
        RowSet backlog =
            takes_backlog ? unsettled_rows(segment, entry.base, recent) : segment.no_rows();
        backlog.subtract(marked);
        std::optional<Layer> base;
        if (folds)
            base = fold(segment, entry.base, std::exchange(recent, Layer(segment)));

        recent.unsettled.unite(marked);
        const std::uint64_t settled_before = settled_rows_;
        judge_rows(segment, marked, 0, segment.rows(), INFINITY, recent);
        if (takes_backlog)
            judge_backlog(segment, backlog, recent);
        if (settled_rows_ == settled_before && marked.empty() && !is_distrusted && !folds)
            return;
        change_.store(segment, recent, base ? &*base : nullptr);
        has_changed_ = true;
        has_folded_ = has_folded_ || folds;
    }

    // Rows that stay unsettled must not keep every settler from those behind them, so one that may
    // not get all the way round starts anywhere.
    Sweep& sweep_of(const SegmentEntry& segment) {
        const auto found = std::ranges::find(sweeps_, segment.id, &Sweep::segment);
        if (found != sweeps_.end())
            return *found;
        constexpr std::uint64_t golden = 0x9E3779B9;
        const Row start =
            std::isinf(how_.backlog_pages) ? 0 : manifest_.meta.generation * golden % segment.rows;
        return sweeps_.emplace_back(Sweep{segment.id, start});
    }

    bool may_take_backlog(const SegmentEntry& segment) {
        if (sweep_of(segment).done == segment.rows || pages_read() >= how_.backlog_pages)
            return false;
        has_more_ = has_more_ || pages_read() >= heap_pages_per_step;
        return pages_read() < heap_pages_per_step;
    }

    void judge_backlog(const Segment& segment, const RowSet& backlog, Layer& layer) {
        Sweep& sweep = sweep_of(segment.entry());
        while (may_take_backlog(segment.entry())) {
            const Row begin = (sweep.start + sweep.done) % segment.rows();
            const Row end = begin < sweep.start ? sweep.start : segment.rows();
            sweep.done += judge_rows(segment, backlog, begin, end,
                                     std::min(how_.backlog_pages, heap_pages_per_step), layer) -
                          begin;
        }
    }

    static Layer fold(const Segment& segment, const LayerLink& base, Layer recent) {
        recent.unsettled = unsettled_rows(segment, base, recent);
        recent.visible = segment.all_rows();
        add_stored(recent.gone, segment, base, RowState::gone);
        return recent;
    }

    // Looks at those of the rows that lie in [begin, end), until the step has read so many pages.
    // Enters those that it can settle in the layer, and returns where it has stopped.
    Row judge_rows(const Segment& segment, const RowSet& rows, Row begin, Row end, double max_pages,
                   Layer& layer) {
        RowSet::Reader members(rows);
        const auto next_from = [&](Row from) {
            return std::min(members.seek(from).value_or(end), end);
        };
        Row row = next_from(begin);
        if (row == end)
            return end;
        RowMapCursor row_map = segment.row_map();
        Layer found(segment);
        Vector<Row> on_block;
        Vector<std::uint16_t> offsets;
        Vector<RowState> states;
        while (row < end && pages_read() < max_pages) {
            const BlockRows& block = row_map.seek_row(row);
            on_block.clear();
            offsets.clear();
            for (; row < std::min(block.end(), end); row = next_from(row + 1)) {
                on_block.push_back(row);
                offsets.push_back(block.tid(row).offset);
            }
            states.resize(offsets.size());
            judge_.judge(block.block, offsets, states.data());
            for (std::size_t first = 0, after = 0; first < states.size(); first = after) {
                while (after < states.size() && states[after] == states[first])
                    ++after;
                found[states[first]].add(std::span(on_block).subspan(first, after - first));
            }
        }
        for (const RowState state : {RowState::visible, RowState::gone}) {
            layer[state].unite(found[state]);
            layer.unsettled.subtract(found[state]);
        }
        settled_rows_ += found.visible.count() + found.gone.count();
        return row;
    }

    const IndexFile& index_;
    const Manifest& manifest_;
    Settling how_;
    Vector<Sweep>& sweeps_;
    LedgerChange change_;
    LedgerHeader& header_;
    FreshSnapshot snapshot_; // under the claim, so that it is later than every earlier settler's
    HeapJudge judge_;
    Assumption assumption_ = Assumption::holds; // of the old recent layers
    Vector<Tid> marks_;
    std::uint64_t settled_rows_ = 0;
    bool has_changed_ = false;
    bool has_folded_ = false;
    bool has_more_ = false;
};

// Every transaction that can write to the table knows of a valid index, and so sends it its marks.
// That is not so early in a concurrent build.
std::optional<TriggerVersion> trigger_for(const IndexFile& index, Relation table,
                                          const Metapage& meta) {
    if (!index.relation()->rd_index->indisvalid || !may_be_tracked(table))
        return std::nullopt;
    const TriggerVersion preferred = read_ledger(index, meta).header.trigger;
    const FreshSnapshot snapshot;
    return pg::call(
        [&] { return active_trigger(RelationGetRelid(table), snapshot.get(), preferred); });
}

// A query's time grows with the index, so a larger one can leave more marks to its readers.
bool is_due(const IndexFile& index, const Manifest& manifest) {
    if (!manifest.meta.ledger.exists())
        return true;
    std::uint64_t rows = 0;
    for (const SegmentEntry& segment : manifest.segments)
        rows += segment.rows;
    const PageLink from =
        first_unread_marks(read_ledger(index, manifest.meta).header, manifest.meta);
    return distance(from.owner, manifest.meta.pending_tail.owner) > rows / max_segment_rows;
}

// A settler that has assumed its own commit lets go of the claim just before that. Whoever came in
// between would have to undo its work.
bool awaits_commit(const IndexFile& index) {
    const Horizon recent = read_ledger(index, read_metapage(index)).header.recent;
    return pg::call([&] { return is_assumption_open(recent); });
}

// Waiting in the lock's queue could end in an ERROR for lock_timeout, and a commit is worth more
// than its settling. So a caller of limited patience polls.
std::optional<Claim> take_turn(const IndexFile& index, double& patience) {
    if (std::isinf(patience))
        return claim_pending_list(index);
    for (;; --patience) {
        if (std::optional<Claim> held = try_claim_pending_list(index);
            held && !awaits_commit(index))
            return held;
        if (patience < 1)
            return std::nullopt;
        pg_usleep(1000);
        pg::check_interrupts();
    }
}

} // namespace

void settle(const IndexFile& index, Relation table, Settling how) {
    // Inserters may be waiting for the claim, so the cost delay applies only between the steps.
    const IndexFile undelayed(index.relation());
    const std::optional<TriggerVersion> trigger =
        read_consistently(undelayed, [&](const Manifest& manifest) {
            return trigger_for(undelayed, table, manifest.meta);
        });
    if (!trigger) {
        if (read_metapage(undelayed).ledger.exists())
            drop_ledger(undelayed);
        return;
    }

    Vector<Sweep> sweeps;
    for (bool is_first = true, more = true; more; is_first = false) {
        index.delay_point();
        const pg::ScratchContext scratch("plwah settle");
        const std::optional<Claim> held = take_turn(undelayed, how.patience);
        if (!held)
            return;
        if (is_first && how.is_thorough)
            close_pending_tail(undelayed);
        more = read_consistently(undelayed, [&](const Manifest& manifest) {
            if (!how.is_thorough && !is_due(undelayed, manifest))
                return false;
            // A step that has to start again has published nothing of its progress.
            Vector<Sweep> progress(sweeps.begin(), sweeps.end());
            SettlingStep step(undelayed, table, manifest, how, progress);
            const bool has_more = step.run(*trigger);
            sweeps.assign(progress.begin(), progress.end());
            how.backlog_pages -= step.pages_read();
            return has_more && how.is_thorough;
        });
    }
}

} // namespace plwah
