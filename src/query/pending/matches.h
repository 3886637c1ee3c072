// How every kind of scan gets its rows from the pending list.
#pragma once

#include "index/file/pending_list.h"
#include "query/counters.h"
#include "query/pending/chunk.h"
#include "query/work_share.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

// Every removal of rows changes the metapage, so that is the page to ask about.
void check_snapshot_age(const IndexFile& index, Snapshot snapshot);

// The rows of one manifest's pending list for which a predicate is true. Rows that were added since
// the manifest was read may come too; no snapshot that is older than the manifest sees them. Under
// a manifest that says to use the heap, all of the table's rows are taken to be pending.
class PendingMatches {
  public:
    // What every scan does first with a manifest. The records have at least the keys that the
    // predicate tests and those that are `wanted`.
    PendingMatches(const IndexFile& index, const Manifest& manifest, Snapshot snapshot,
                   const Predicate& predicate, Counters& counters, AttributeMask wanted = 0);

    // Visits those on some heap blocks, in no order. The visitor may narrow `blocks` meanwhile.
    void for_each(const BlockRange& blocks, const RecordVisitor& visit);

  private:
    // Some pages of a long list, and the heap blocks that their matches lie in. Rows mostly arrive
    // in heap order, so a scan that takes the heap in windows reads few stretches for each.
    struct Stretch {
        PendingPosition begin;
        Owner last_page = Owner::none;
        BlockRange blocks{no_block, 0};
    };

    void read_heap(const BlockRange& blocks, const RecordVisitor& visit);
    void read_all(const BlockRange& blocks, const RecordVisitor& visit);
    void read_stretches(const BlockRange& blocks, const RecordVisitor& visit);
    Vector<Stretch> read_pages(PendingPosition begin, const BlockRange& blocks,
                               const RecordVisitor& visit);
    std::size_t test_page(PendingReader& reader, Stretch& stretch, const BlockRange& blocks,
                          const RecordVisitor& visit);

    const IndexFile& index_;
    Metapage meta_;
    bool use_heap_;
    AttributeMask wanted_;
    Snapshot snapshot_;
    const Predicate& predicate_;
    Counters& counters_;
    std::uint64_t matches_ = 0;
    Vector<Stretch> stretches_; // the whole list, or none
};

} // namespace plwah
