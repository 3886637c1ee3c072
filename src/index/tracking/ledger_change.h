// Replacing an index's ledger. As with segments, the new pages are written first, and one
// publication puts them in the place of the old. Whoever does this holds the claim on the pending
// list throughout.
#pragma once

#include "index/file/publish.h"
#include "index/tracking/layer.h"
#include "pg/memory.h"

namespace plwah {

class LedgerChange {
  public:
    // Starts from the ledger of a manifest that was read under the claim.
    LedgerChange(const IndexFile& index, const Manifest& manifest);

    // Anything but the entries may be changed.
    Ledger& ledger() { return ledger_; }

    // An empty one if nothing is known about the segment.
    LedgerEntry entry_of(const SegmentEntry& segment) const;

    // Replaces a segment's recent layer, and its base too if there is one.
    void store(const Segment& segment, Layer& recent, Layer* base = nullptr);

    // Forgets all that is settled.
    void clear();

    // Publishes the ledger together with a change of the manifest. Entries go with their segments.
    void publish(ManifestChange change);

    // Leaves the index without a ledger instead. That needs no new page.
    void publish_none();

  private:
    void replace(const Segment& segment, LayerLink& link, Layer& layer);
    void free_layer(const LayerLink& link);
    LedgerLink write_ledger();

    const IndexFile& index_;
    const Manifest& manifest_;
    Ledger ledger_;
    Vector<pg::Owned<std::optional<PageWriter>>> writers_; // for their claims
    Vector<BlockNumber> freed_;
};

// Drops the ledger, if there is one. This takes the claim itself.
void drop_ledger(const IndexFile& index);

} // namespace plwah
