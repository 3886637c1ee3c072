// What one snapshot may take from an index's ledger and its marks.
//
// It is a cache. Wherever it cannot be proved to apply it knows nothing, and the reader goes to the
// visibility map and the heap as if the table were not tracked.
#pragma once

#include "index/file/pending_list.h"
#include "index/tracking/layer.h"
#include "pg/memory.h"

#include <bitset>

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

enum class TrackingState {
    in_force,
    untrackable, // rows go without triggers
    no_trigger,
    trigger_off,
    not_settled, // under the trigger as it is now
    own_changes,
    old_snapshot,
    busy // with too many marks to read, or with a VACUUM that has overtaken the reader
};

// The rows of a segment that are in neither set, nor dead, are visible.
struct SettledRows {
    RowSet gone;
    RowSet unsettled;
};

// It reads nothing until it is first asked, and then reads the newest ledger, whose pages are the
// least likely to be reused. That goes with an older manifest for as long as no VACUUM has finished
// in between, just as the visibility map does.
class Settlement {
  public:
    // `meta` is that of the reader's manifest.
    Settlement(const IndexFile& index, const Metapage& meta, Snapshot snapshot,
               bool has_changed_table)
        : index_(index), vacuum_count_(meta.vacuum_count), snapshot_(snapshot),
          has_changed_table_(has_changed_table) {}

    TrackingState state();

    // Whether to ask about so many pending rows, or rows of a segment, rather than visit the heap.
    bool pays_for(std::size_t rows);
    bool pays_for(std::size_t rows, const SegmentEntry& segment);

    // Nothing unless tracking is in force and knows the segment. Throws StaleLink only for the
    // segment's own pages.
    std::optional<SettledRows> of_segment(const Segment& segment);

    RowState of_pending_row(Tid tid, Owner page) {
        if (page < first_settled_page_ || page >= end_of_settled_pages_)
            return RowState::unsettled;
        return may_be_listed_[filter_slot(tid)] ? look_up(tid) : RowState::visible;
    }

  private:
    static constexpr unsigned filter_bits = 15;
    static std::size_t filter_slot(Tid tid) {
        constexpr std::uint32_t golden = 0x9E3779B9;
        return (tid.block * max_tid_offset + tid.offset) * golden >> (32 - filter_bits);
    }

    TrackingState open();
    TrackingState check_trigger(TriggerVersion expected) const;
    void prepare_pending_rows(const Metapage& meta);
    SettledRows read_layers(const Segment& segment, const LedgerEntry& entry) const;
    RowState look_up(Tid tid) const;

    const IndexFile& index_;
    std::uint64_t vacuum_count_;
    Snapshot snapshot_;
    bool has_changed_table_;
    MemoryContext context_ = CurrentMemoryContext;

    std::optional<TrackingState> state_;
    unsigned attempts_ = 0;
    Ledger ledger_;
    bool trusts_recent_ = false;
    Vector<Tid> marks_;
    Owner first_settled_page_ = Owner::none;
    Owner end_of_settled_pages_ = Owner::none;
    std::bitset<std::size_t{1} << filter_bits> may_be_listed_; // among the marks or the exceptions
};

} // namespace plwah
