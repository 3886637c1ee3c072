// Reading and changing the metapage, which is block 0. Its buffer lock orders all changes to the
// manifest, to the ends of the pending list and to the reserve.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Writes an index without rows into an empty fork.
void create_empty_index(const IndexFile& index, ForkNumber fork);

// Checks a metapage's body, its format version first.
Metapage checked_metapage(const IndexFile& index, Bytes body);

// Returns a copy, which may be out of date as soon as it is made.
Metapage read_metapage(const IndexFile& index);

// The metapage under an exclusive lock, with a copy of its fields to change. To avoid deadlocks,
// whoever needs other pages too locks this one first. Writing it upgrades it to the current format
// version.
class LockedMetapage {
  public:
    explicit LockedMetapage(const IndexFile& index);

    Metapage& operator*() { return meta_; }
    Metapage* operator->() { return &meta_; }

    // Adds the changed fields to a WAL record. The second form also replaces the segment entries
    // that follow them on the page.
    void write(pg::WalRecord& record);
    void write(pg::WalRecord& record, std::span<const SegmentEntry> entries);

    // Writes the changed fields in a WAL record of their own.
    void commit();

  private:
    const IndexFile& index_;
    pg::PinnedBuffer buffer_;
    Metapage meta_;
};

} // namespace plwah
