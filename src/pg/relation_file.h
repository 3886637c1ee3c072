// Making a relation's file longer and shorter, and its free space map.
#pragma once

#include "base/memory.h"
#include "pg/buffer.h"

namespace plwah::pg {

// Adds a page of zeros to a fork and returns its block, or throws OutOfRoom.
BlockNumber add_block(Relation relation, ForkNumber fork);

// How many blocks the relation is known to have, without a system call. It may have more.
BlockNumber known_blocks(Relation relation);

// An ACCESS EXCLUSIVE lock for a scope, if nobody else keeps the relation locked for longer than
// the given time. It never joins the lock's queue, where it would hold up those who come later.
class ExclusiveAccess {
  public:
    ExclusiveAccess(Relation relation, int patience_ms);
    ~ExclusiveAccess();
    ExclusiveAccess(const ExclusiveAccess&) = delete;
    ExclusiveAccess& operator=(const ExclusiveAccess&) = delete;

    bool granted() const { return granted_; }
    bool others_wait() const;
    void truncate(BlockNumber blocks) const;

  private:
    Relation relation_;
    bool granted_ = false;
};

// Makes the free space map long enough for that many blocks, if there is room. Returns the number
// of blocks that it can record without growing.
BlockNumber extend_free_space_map(Relation relation, BlockNumber blocks);

// The blocks that the map calls free, ascending. This reads one page for some 4,000 blocks.
Vector<BlockNumber> blocks_recorded_free(Relation relation);

} // namespace plwah::pg
