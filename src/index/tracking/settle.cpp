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

// Having read this many heap pages, a step ends with its segment, and lets go of the claim.
constexpr double heap_pages_per_step = 32768;

// A recent layer is written at every step and its base only at a fold. With a fold at this share of
// the segment's rows, the two cost about the same.
constexpr Row rows_per_recent_row = 1024;

Owner pages_after(Owner page, std::uint64_t count) {
    return Owner{static_cast<std::uint64_t>(page) + count};
}

// One publication of the ledger, under the claim on the pending list.
//
// The marks are read before the heap. A removal that the heap does not show yet will therefore
// leave its mark after those that this step accounts for.
class SettlingStep {
  public:
    // `finished` lists the segments whose backlog an earlier step has been through.
    SettlingStep(const IndexFile& index, Relation table, const Manifest& manifest, Settling how,
                 Vector<Owner>& finished)
        : index_(index), manifest_(manifest), how_(how), finished_(finished),
          change_(index, manifest), header_(change_.ledger().header),
          judge_(table, snapshot_.get(), how.is_thorough) {}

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
        const Owner until = pages_after(old_from.owner, max_pages_of_marks);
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
            while (reader.next_record()) {
                const Tid tid = reader.tid();
                const PendingException* const old = is_new ? nullptr : ledger.find(tid);
                if (old != nullptr && old->state == RowState::gone)
                    exceptions.push_back(*old);
                else if (is_new || old != nullptr || std::ranges::binary_search(marks_, tid))
                    unsettled.push_back(tid);
            }
        }

        std::ranges::sort(unsettled);
        for (const Tid tid : unsettled)
            if (const RowState state = judge_.judge(tid); state != RowState::visible)
                exceptions.push_back({tid.block, tid.offset, state});
        std::ranges::sort(exceptions, {}, &PendingException::tid);
        exceptions.erase(
            std::unique(exceptions.begin(), exceptions.end(),
                        [](const auto& a, const auto& b) { return a.tid() == b.tid(); }),
            exceptions.end());
        has_changed_ = has_changed_ || !unsettled.empty();
        ledger.exceptions = std::move(exceptions);
        header_.rows_until = until;
    }

    void settle_segment(const SegmentEntry& segment_entry) {
        const LedgerEntry entry = change_.entry_of(segment_entry);
        const bool is_distrusted = assumption_ == Assumption::fails && entry.recent.size() > 0;
        // A base must not depend on a commit that has yet to happen.
        const bool folds = assumption_ == Assumption::holds &&
                           entry.recent.size() > segment_entry.rows / rows_per_recent_row;
        const bool takes_backlog =
            (entry.unsettled_rows > 0 || is_distrusted) && may_take_backlog(segment_entry.id);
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
        Row settled = judge_rows(segment, marked, 0, INFINITY, recent);
        // Rows that stay unsettled must not keep every settler from those behind them.
        constexpr std::uint64_t golden = 0x9E3779B9;
        const Row start = std::isinf(how_.backlog_pages)
                              ? 0
                              : manifest_.meta.generation * golden % segment.rows();
        settled += judge_rows(segment, backlog, start, how_.backlog_pages, recent);
        if (start > 0) {
            backlog.subtract(rows_from(segment, start));
            settled += judge_rows(segment, backlog, 0, how_.backlog_pages, recent);
        }
        if (settled == 0 && marked.empty() && !is_distrusted && !folds)
            return;
        change_.store(segment, recent, base ? &*base : nullptr);
        has_changed_ = true;
        has_folded_ = has_folded_ || folds;
    }

    bool may_take_backlog(Owner segment) {
        if (std::ranges::count(finished_, segment) > 0 || pages_read() >= how_.backlog_pages)
            return false;
        if (pages_read() >= heap_pages_per_step) {
            has_more_ = true;
            return false;
        }
        finished_.push_back(segment);
        return true;
    }

    static RowSet rows_from(const Segment& segment, Row start) {
        RowSet rows = segment.no_rows();
        rows.add_range(start, segment.rows());
        return rows;
    }

    static Layer fold(const Segment& segment, const LayerLink& base, Layer recent) {
        recent.unsettled = unsettled_rows(segment, base, recent);
        recent.visible = segment.all_rows();
        add_stored(recent.gone, segment, base, RowState::gone);
        return recent;
    }

    // Looks at the rows from `start` on, until the step has read so many pages. Enters those that
    // it can settle in the layer, and returns their number.
    Row judge_rows(const Segment& segment, const RowSet& rows, Row start, double max_pages,
                   Layer& layer) {
        RowSet::Reader members(rows);
        std::optional<Row> row = members.seek(start);
        if (!row)
            return 0;
        RowMapCursor row_map = segment.row_map();
        Layer found(segment);
        Vector<Row> on_block;
        Vector<std::uint16_t> offsets;
        Vector<RowState> states;
        while (row && pages_read() < max_pages) {
            const BlockRows& block = row_map.seek_row(*row);
            on_block.clear();
            offsets.clear();
            for (; row && *row < block.end(); row = members.seek(*row + 1)) {
                on_block.push_back(*row);
                offsets.push_back(block.tid(*row).offset);
            }
            states.resize(offsets.size());
            judge_.judge(block.block, offsets, states.data());
            for (std::size_t begin = 0, end = 0; begin < states.size(); begin = end) {
                while (end < states.size() && states[end] == states[begin])
                    ++end;
                found[states[begin]].add(std::span(on_block).subspan(begin, end - begin));
            }
        }
        for (const RowState state : {RowState::visible, RowState::gone}) {
            layer[state].unite(found[state]);
            layer.unsettled.subtract(found[state]);
        }
        return found.visible.count() + found.gone.count();
    }

    const IndexFile& index_;
    const Manifest& manifest_;
    Settling how_;
    Vector<Owner>& finished_;
    LedgerChange change_;
    LedgerHeader& header_;
    FreshSnapshot snapshot_; // under the claim, so that it is later than every earlier settler's
    HeapJudge judge_;
    Assumption assumption_ = Assumption::holds; // of the old recent layers
    Vector<Tid> marks_;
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

    Vector<Owner> finished;
    for (bool is_first = true, more = true; more; is_first = false) {
        index.delay_point();
        const pg::ScratchContext scratch("plwah settle");
        const std::optional<Claim> held =
            how.is_thorough ? claim_pending_list(undelayed) : try_claim_pending_list(undelayed);
        if (!held)
            return;
        if (is_first && how.is_thorough)
            close_pending_tail(undelayed);
        more = read_consistently(undelayed, [&](const Manifest& manifest) {
            if (!how.is_thorough && !is_due(undelayed, manifest))
                return false;
            SettlingStep step(undelayed, table, manifest, how, finished);
            const bool has_more = step.run(*trigger);
            how.backlog_pages -= step.pages_read();
            return has_more && how.is_thorough;
        });
    }
}

} // namespace plwah
