// Deciding which of an index's rows need not be read in the heap: those on all-visible pages, and
// those that change tracking has settled.
//
// PostgreSQL's index-only scan keeps VACUUM away with a pin on an index page. A reader here holds
// no pin, and checks instead that no VACUUM has finished with the index between its reading the
// manifest and the visibility map. docs/internals/architecture.md argues why that is enough.
#pragma once

#include "index/tracking/settlement.h"
#include "pg/storage/visibility_map.h"
#include "query/counters.h"

namespace plwah {

// Every scan calls this before it reads a manifest. Its predicate lock on the index catches a
// writer that has changed the heap but not yet the index. A scan that will skip rows without
// knowing their pages passes the table too, and so reads all of it as far as serializable isolation
// goes.
void begin_index_scan(const IndexFile& index, Snapshot snapshot, Relation whole_table = nullptr);

// Raises "snapshot too old" where old_snapshot_threshold calls for it. Every removal of rows
// changes the metapage, so that page's LSN stands for the whole index.
void check_snapshot_age(const IndexFile& index, Snapshot snapshot);

// What tracking has settled about a segment, for asking about one row at a time.
class RowStates {
  public:
    explicit RowStates(std::optional<SettledRows> settled);

    RowState of(Row row) const {
        const auto is_in = [&](const RowSet& set) {
            Row member = row;
            return set.keep_members(std::span(&member, 1)) > 0;
        };
        if (!settled_ || is_in(settled_->unsettled))
            return RowState::unsettled;
        return is_in(settled_->gone) ? RowState::gone : RowState::visible;
    }

  private:
    std::optional<SettledRows> settled_; // both sets are dense
};

// For the live rows of one manifest, and one snapshot.
class Visibility {
  public:
    // A process of a parallel scan passes its leader's answer as to whether the transaction has
    // changed the table.
    Visibility(Relation table, const IndexFile& index, const Metapage& meta, Snapshot snapshot,
               Counters& counters, std::optional<bool> leader_has_changed_table = {});

    // Calls `ask` with the visibility map. Returns false if a VACUUM has finished since the
    // manifest was read, and what the map has said is then void: that VACUUM may have removed rows
    // that the manifest has as live, and marked their pages all-visible.
    [[nodiscard]] bool consult_map(const std::function<void(pg::VisibilityMap&)>& ask) const;

    // Whether each block is all-visible, or nothing if that is void. It locks them for serializable
    // isolation, which has to learn of a row that is read without its page.
    std::optional<Vector<char>> find_all_visible(std::span<const BlockNumber> blocks) const;

    bool is_tracked() const { return settlement_ != nullptr; }

    // Whether tracking is in force, and is quicker to ask about so many rows than the heap.
    bool tracking_pays_for(std::size_t rows) { return is_tracked() && settlement_->pays_for(rows); }

    // Only if that is so.
    RowState of_pending_row(Tid tid, Owner page) {
        Assert(is_tracked());
        return settlement_->of_pending_row(tid, page);
    }

    // Nothing unless tracking knows the segment, and pays for so many of its rows.
    std::optional<SettledRows> settled_rows(const Segment& segment, std::size_t rows);

  private:
    Relation table_;
    const IndexFile& index_;
    Snapshot snapshot_;
    Counters& counters_;
    std::uint64_t vacuum_count_;
    pg::Owned<Settlement> settlement_; // null if there is no ledger
};

} // namespace plwah
