// Searching a table's visibility map for runs of all-visible blocks. Like an index-only scan, it
// pins the map's page but does not lock it, so a bit may change at any time. The caller has to make
// sure that this is harmless: a set bit says nothing about rows that VACUUM has removed since the
// index was read.
#pragma once

#include "pg/storage/buffer.h"

namespace plwah::pg {

class VisibilityMap {
  public:
    explicit VisibilityMap(Relation table) : table_(table) {}
    ~VisibilityMap();
    VisibilityMap(const VisibilityMap&) = delete;
    VisibilityMap& operator=(const VisibilityMap&) = delete;

    // The first block in [begin, end) whose all-visible bit is as given, or else `end`.
    BlockNumber find(bool all_visible, BlockNumber begin, BlockNumber end);

  private:
    const unsigned char* bits_for(BlockNumber block);

    Relation table_;
    Buffer buffer_ = InvalidBuffer;
    BlockNumber map_page_ = InvalidBlockNumber;
};

} // namespace plwah::pg
