// How every kind of scan gets its rows from the pending list. There are no bitmaps for these rows,
// so the predicate is tested a page at a time, unless the backend has a sorted copy of the list;
// see cache.h. Reading may throw StaleLink, so it belongs inside read_consistently or
// WorkShare::read.
#pragma once

#include "index/file/pending_list.h"
#include "query/counters.h"
#include "query/pending/recheck.h"
#include "query/pending/record_filter.h"
#include "query/work_share.h"

namespace plwah {

// The rows of one manifest's pending list for which a predicate is true. Rows that were added since
// the manifest was read may come too; no snapshot that is older than the manifest sees them. Under
// a manifest that says to use the heap, all of the table's rows are taken to be pending. So
// are the rows of segments that resolve_query leaves for a recheck, which has to be given the same
// `wanted` and `rechecks`.
class PendingMatches {
  public:
    // Every scan makes one first when it has a manifest, so this also checks the snapshot's age.
    // The records have at least the keys that the predicate tests and those that are `wanted`.
    // Those are never oversized, and so need a format with_long_keys().
    PendingMatches(const IndexFile& index, const Manifest& manifest, Snapshot snapshot,
                   const Predicate& predicate, Counters& counters, AttributeMask wanted = 0,
                   Rechecks rechecks = Rechecks::separate);

    // Visits the matches on a range of heap blocks, in no particular order. The visitor may narrow
    // `blocks` meanwhile.
    void for_each(const BlockRange& blocks, const RowVisitor& visit);

  private:
    // An entry of a zone map: some consecutive pages of a long list, and the range of heap blocks
    // that their matches lie in. Rows mostly arrive in heap order, so a scan that takes the heap
    // range by range reads few zones for each.
    struct Zone {
        PendingPosition begin;
        Owner last_page = Owner::none;
        BlockRange blocks{no_block, 0};
    };

    void read_all(const BlockRange& blocks, const RowVisitor& visit);
    void read_zones(const BlockRange& blocks, const RowVisitor& visit);
    Vector<Zone> read_pages(PendingPosition begin, const BlockRange& blocks,
                            const RowVisitor& visit);
    std::size_t test_gathered(Owner page, Zone& zone, const BlockRange& blocks,
                              const RowVisitor& visit);
    std::size_t test_page(PendingReader& reader, Zone& zone, const BlockRange& blocks,
                          const RowVisitor& visit);

    const IndexFile& index_;
    Metapage meta_;
    bool use_heap_;
    const Predicate& predicate_;
    Counters& counters_;
    RecordFilter filter_;
    RecheckedRows rechecked_;
    std::uint64_t matches_ = 0;
    Vector<Zone> zones_; // they cover the whole list, unless there are none
};

} // namespace plwah
