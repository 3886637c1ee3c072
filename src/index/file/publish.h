// Publication: the atomic change of the manifest that makes newly written pages part of the index
// and retires the ones that they replace. It takes one WAL record on the metapage, so readers and
// crash recovery see each row either in its old place or in its new one.
#pragma once

#include "index/file/index.h"

namespace plwah {

// The caller holds the claims on the segments that it names, and on the pending list if it moves
// the head or replaces the ledger.
struct ManifestChange {
    std::span<const SegmentEntry> retired{};
    std::optional<SegmentEntry> added{};
    std::optional<PageLink> pending_head{}; // retires the pending pages before it
    std::optional<LedgerLink> ledger{};
};

// Applies the change to the current manifest. The retired pages are free once the caller has
// released its claims.
void publish(const IndexFile& index, const ManifestChange& change);

} // namespace plwah
