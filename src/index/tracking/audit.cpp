#include "index/tracking/audit.h"

#include "index/tracking/heap_judge.h"
#include "index/tracking/ledger_change.h"
#include "index/tracking/trigger.h"

extern "C" {
#include "utils/lsyscache.h"
}

namespace plwah {

namespace {

// May ereport.
void report_unmarked_row(int level, const IndexFile& index, Tid tid) {
    ereport(level, errcode(ERRCODE_INDEX_CORRUPTED),
            errmsg("index \"%s\" is corrupted: row (%u,%u) of table \"%s\" is settled as visible, "
                   "but is gone and has no mark",
                   index.name(), tid.block, tid.offset,
                   get_rel_name(index.relation()->rd_index->indrelid)),
            errdetail("The row was removed without firing the table's triggers."),
            level == ERROR ? errhint("Call plwah_untrack() and then plwah_track() for the table.")
                           : errhint("The index forgets what it has settled, and starts again."));
}

class SettledRowCheck {
  public:
    SettledRowCheck(const IndexFile& index, Relation table, Snapshot snapshot,
                    const Manifest& manifest)
        : index_(index), vacuum_count_(manifest.meta.vacuum_count), judge_(table, snapshot, false),
          settlement_(index, manifest.meta, snapshot,
                      pg::call([&] { return has_changed_table(table); })) {}

    void run(const Manifest& manifest) {
        if (settlement_.state() != TrackingState::in_force)
            return;
        for (PendingReader reader(index_, manifest.meta); reader.next();)
            check(reader.tid(), settlement_.of_pending_row(reader.tid(), reader.page().owner));
        for (const SegmentEntry& entry : manifest.segments)
            check_segment(Segment(index_, entry));
    }

  private:
    void check_segment(const Segment& segment) {
        const std::optional<SettledRows> settled = settlement_.of_segment(segment);
        if (!settled)
            return;
        RowSet::Reader gone(settled->gone);
        RowSet::Reader unsettled(settled->unsettled);
        for (RowWalker walker(segment); !walker.done(); walker.advance())
            if (const Row row = walker.row(); !walker.is_dead() && unsettled.seek(row) != row)
                check(walker.tid(), gone.seek(row) == row ? RowState::gone : RowState::visible);
    }

    // Once VACUUM has removed a row, its page may be all-visible, and its place another row's.
    void check(Tid tid, RowState settled) {
        const RowState found = settled != RowState::unsettled ? judge_.judge(tid) : settled;
        if (settled == RowState::visible && found == RowState::gone)
            pg::call([&] { report_unmarked_row(ERROR, index_, tid); });
        require(settled != RowState::gone || found != RowState::visible ||
                    read_metapage(index_).vacuum_count != vacuum_count_,
                "a row that is settled as gone is visible");
    }

    const IndexFile& index_;
    std::uint64_t vacuum_count_;
    HeapJudge judge_;
    Settlement settlement_;
};

} // namespace

VacuumAudit::VacuumAudit(const IndexFile& index)
    : index_(index), settlement_(index, read_metapage(index), snapshot_.get(), false) {}

void VacuumAudit::check(const PendingRow& died) {
    if (settlement_.state() == TrackingState::in_force &&
        settlement_.of_pending_row(died.tid, died.page) == RowState::visible)
        unmarked_ = died.tid;
}

void VacuumAudit::check(const Segment& segment, RowSet died) {
    const std::optional<SettledRows> settled = settlement_.of_segment(segment);
    if (!settled)
        return;
    died.subtract(settled->gone);
    died.subtract(settled->unsettled);
    if (const std::optional<Row> row = RowSet::Reader(died).seek(0))
        unmarked_ = segment.row_map().seek_row(*row).tid(*row);
}

void VacuumAudit::finish() {
    if (!unmarked_)
        return;
    drop_ledger(index_);
    pg::call([&] { report_unmarked_row(WARNING, index_, *unmarked_); });
}

void verify_settled_rows(const IndexFile& index, Relation table) {
    const FreshSnapshot snapshot;
    read_consistently(index, [&](const Manifest& manifest) {
        if (manifest.meta.ledger.exists())
            SettledRowCheck(index, table, snapshot.get(), manifest).run(manifest);
    });
}

} // namespace plwah
