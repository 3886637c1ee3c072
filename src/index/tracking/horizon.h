// Horizons: the snapshots under which rows are settled, and which other snapshots may rely on them.
// The functions may ereport.
#pragma once

#include "index/format/ledger.h"
#include "pg/error.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

// A new snapshot, for a scope. Unlike GetLatestSnapshot, it can be had in a parallel VACUUM, and it
// leaves the transaction's own snapshot alone.
class FreshSnapshot {
  public:
    FreshSnapshot();
    ~FreshSnapshot();
    FreshSnapshot(const FreshSnapshot&) = delete;
    FreshSnapshot& operator=(const FreshSnapshot&) = delete;

    Snapshot get() const { return snapshot_; }

  private:
    Snapshot snapshot_;
};

// `assumes_commit` says that the current transaction's changes count as committed.
Horizon horizon_of(Snapshot snapshot, bool assumes_commit);

// Whether the snapshot sees the end of every transaction whose end the horizon saw, and the commit
// of the one that it assumes. One that is not an MVCC snapshot never does.
bool is_past(Snapshot snapshot, const Horizon& horizon);

// What has come of a horizon's assumption, as the snapshot sees it.
enum class Assumption {
    holds, // or there is none
    is_own,
    fails // or cannot be shown to hold yet
};
Assumption check_assumption(Snapshot snapshot, const Horizon& horizon);

// Whether it assumes the commit of another backend's transaction, which has yet to end or to be
// prepared.
bool is_assumption_open(const Horizon& horizon);

} // namespace plwah
