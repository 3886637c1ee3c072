// The manifest, which lists the segments and the pending pages that make up the index at one
// instant, and the protocol for reading the index while it changes.
//
// A reader holds no lock or pin between pages, so the pages of its manifest can be retired and
// reused under it. It notices that by the owner id on each page, and restarts on the current
// manifest, which still has every row that its snapshot sees.
#pragma once

#include "index/file/claim.h"
#include "index/file/metapage.h"
#include "index/format/ledger.h"

namespace plwah {

struct Manifest {
    Metapage meta;
    Vector<SegmentEntry> segments;
    Vector<BlockNumber> overflow_blocks;
    // If set, the manifest is empty, and the reader has to get all rows from the table.
    bool use_heap = false;

    const SegmentEntry* find(Owner id) const;

    // Whether the owner's pages are part of the index, unless they are a layer's of the ledger.
    bool includes(Owner owner) const;
};

// What a reader on a standby does after repeated restarts. It cannot stop the primary from reusing
// pages, so it either fails as in a recovery conflict or reads the table instead.
enum class StandbyFallback { error, heap };

// The state of one read_consistently call. On a primary it suspends page reuse after a few
// restarts, so that the next attempt is sure to finish.
class ReadAttempts {
  public:
    ReadAttempts(const IndexFile& index, StandbyFallback fallback)
        : index_(index), fallback_(fallback) {}

    Manifest begin();

    // Prepares for another attempt after a StaleLink. Raises an ERROR if the link is damaged rather
    // than stale, or if a standby has to give up.
    void restart(const StaleLink& link);

  private:
    const IndexFile& index_;
    StandbyFallback fallback_;
    bool use_heap_ = false;
    std::optional<std::uint64_t> generation_;
    unsigned restarts_ = 0;
    std::optional<pg::NumberedLock> reuse_suspended_;
};

// Runs `reader` on the current manifest, and again on a newer one each time that it throws
// StaleLink. So the reader must be able to start over.
template <typename Reader>
auto read_consistently(const IndexFile& index, Reader&& reader,
                       StandbyFallback fallback = StandbyFallback::error) {
    return index.checked([&] {
        for (ReadAttempts attempts(index, fallback);;) {
            try {
                return reader(attempts.begin());
            } catch (const StaleLink& link) {
                attempts.restart(link);
            }
        }
    });
}

Manifest read_manifest(const IndexFile& index);

// The ledger that a copy of the metapage names, which is empty if it names none. May throw
// StaleLink.
Ledger read_ledger(const IndexFile& index, const Metapage& meta);

} // namespace plwah
