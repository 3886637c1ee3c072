// A backend's searchable copies of the pending lists that it keeps probing.
//
// Nested loops, subqueries and foreign-key checks ask for a few rows each, often in executions of
// their own, so the copies belong to the backend. Together they stay within work_mem. One is made
// only after scans have repeatedly read a whole list for few rows, so a query that runs once pays
// nothing.
//
// A copy holds a list's records from its head to some position. Pending pages are only appended to
// and no page id is used twice in a file, so the copy is still the start of the list for as long as
// the head has the same id, on a standby too. The records of transactions that roll back stay in
// both. VACUUM flags records as dead, but raises the metapage's vacuum count before their TIDs can
// be used again, so a copy is also good for one value of that count only. Whatever replaces or
// empties the file, be it REINDEX, TRUNCATE or the rollback of either, invalidates the index's
// relation cache entry, and the copy goes with that.
#pragma once

#include "index/file/pending_list.h"
#include "query/pending/chunk.h"

namespace plwah {

struct PendingCopy;

// One scan's use of the cache, for one manifest.
//
// The copy is out of the cache meanwhile. So neither an invalidation nor a scan that a comparison
// function starts can change it under this one, and after an error it is gone rather than half
// updated. Nothing can replace the file of an index that is being scanned.
class CachedPendingList {
  public:
    CachedPendingList(const IndexFile& index, const Metapage& meta);
    ~CachedPendingList();
    CachedPendingList(const CachedPendingList&) = delete;
    CachedPendingList& operator=(const CachedPendingList&) = delete;

    // Whether the copy should be searched for the predicate. If so, it has been brought up to date.
    bool prepare_search(const Predicate& predicate);

    // Visits every copied record for which the predicate is true, and usually few others.
    void search(const Predicate& predicate, const RecordVisitor& visit);

    // Where the copy ends, if it ran out of memory. The caller reads the rest from the list itself.
    std::optional<PendingPosition> rest() const { return rest_; }

    // Reports how many rows the scan has tested, from the copy or the list, and how many matched.
    // After enough scans that matched few, the predicate's attributes are worth sorting.
    void note_selectivity(const Predicate& predicate, std::uint64_t rows, std::uint64_t matches);

    // Returns the copy to the cache. Without this call it is dropped.
    void put_back();

  private:
    void extend(std::size_t room);
    bool append(Bytes encoded, std::size_t unread_bytes, std::size_t room);

    const IndexFile& index_;
    const Metapage& meta_;
    pg::Owned<PendingCopy> copy_;
    bool outdated_ = false; // the manifest is older than the cache's copy
    std::optional<PendingPosition> rest_;
};

} // namespace plwah
