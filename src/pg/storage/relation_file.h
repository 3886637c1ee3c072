// Extending and truncating a relation's file and its free space map. Extension goes through the
// storage manager directly, so that a full disk is an exception that the caller can survive rather
// than an ERROR. The caller must hold no buffer lock.
#pragma once

#include "base/memory.h"
#include "pg/storage/buffer.h"

namespace plwah::pg {

// Adds a page of zeros to a fork and returns its block, or throws OutOfSpace.
BlockNumber add_block(Relation relation, ForkNumber fork);

// How many blocks the relation is known to have, without a system call. It may have more.
BlockNumber known_blocks(Relation relation);

// Holds an ACCESS EXCLUSIVE lock for a scope, if it can be had within the timeout. Like VACUUM's
// truncation of a heap, it polls rather than joining the lock's queue, where it would block every
// later query.
class ExclusiveAccess {
  public:
    ExclusiveAccess(Relation relation, int timeout_ms);
    ~ExclusiveAccess();
    ExclusiveAccess(const ExclusiveAccess&) = delete;
    ExclusiveAccess& operator=(const ExclusiveAccess&) = delete;

    bool granted() const { return granted_; }
    bool has_waiters() const;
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
