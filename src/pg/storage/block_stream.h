// Reading a list of blocks with prefetching: through a read stream from PostgreSQL 17 on, and with
// PrefetchBuffer before that. The caller holds a lock on the relation.
#pragma once

#include "pg/storage/buffer.h"

#include <span>

struct ReadStream;

namespace plwah::pg {

class BlockStream {
  public:
    explicit BlockStream(Relation relation);
    ~BlockStream();
    BlockStream(const BlockStream&) = delete;
    BlockStream& operator=(const BlockStream&) = delete;

    // Abandons the previous list. The new one must not change while it is read.
    void start(std::span<const BlockNumber> blocks);

    // Returns the list's next block, with a pin for the caller to release. Call it at most once for
    // each block. May ereport.
    Buffer next();

  private:
    Relation relation_;
    std::span<const BlockNumber> blocks_;
    std::size_t requested_ = 0;
#if PG_VERSION_NUM >= 170000
    ReadStream* stream_;
#else
    std::size_t position_ = 0;
    std::size_t distance_;
    unsigned cached_in_a_row_ = 0;
#endif
};

} // namespace plwah::pg
