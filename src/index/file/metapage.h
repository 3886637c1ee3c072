// Reading and changing the metapage.
#pragma once

#include "index/file/index.h"

namespace plwah {

// Writes an index without rows into an empty fork.
void create_empty_index(const IndexFile& index, ForkNumber fork);

// Checks a metapage's body, its format version first.
Metapage checked_metapage(const IndexFile& index, Bytes body);

Metapage read_metapage(const IndexFile& index);

// The metapage, locked for a change. It is locked before any other page. Writing it brings it to
// the current format.
class LockedMetapage {
  public:
    explicit LockedMetapage(const IndexFile& index);

    Metapage& operator*() { return meta_; }
    Metapage* operator->() { return &meta_; }

    // Adds the changed fields to a WAL record, and with them the entries that follow, if given.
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
