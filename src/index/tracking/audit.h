// Checking the ledger against the heap. If a row is settled as visible, has no mark and is gone, it
// was removed behind the trigger's back, and counts have been too high since.
#pragma once

#include "index/tracking/horizon.h"
#include "index/tracking/settlement.h"

namespace plwah {

// For VACUUM, which knows which rows have died. It warns of the first such row, and drops the
// ledger.
class VacuumAudit {
  public:
    explicit VacuumAudit(const IndexFile& index);

    // A settler ignores the rows that are flagged as dead, so these are for rows that are not yet.
    void check(const PendingRow& died);
    void check(const Segment& segment, RowSet died);

    // The caller holds no buffer lock.
    void finish();

  private:
    const IndexFile& index_;
    FreshSnapshot snapshot_;
    Settlement settlement_;
    std::optional<Tid> unmarked_;
};

// For plwah_verify. Raises ERRCODE_INDEX_CORRUPTED for such a row, and for one that is settled as
// gone but is visible.
void verify_settled_rows(const IndexFile& index, Relation table);

} // namespace plwah
