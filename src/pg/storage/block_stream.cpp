#include "pg/storage/block_stream.h"

extern "C" {
#if PG_VERSION_NUM >= 170000
#include "storage/read_stream.h"
#else
#include "utils/spccache.h"
#endif
}

namespace plwah::pg {

#if PG_VERSION_NUM >= 170000

BlockStream::BlockStream(Relation relation) : relation_(relation) {
    const auto next_block = [](ReadStream* /*stream*/, void* argument, void* /*data*/) {
        auto& self = *static_cast<BlockStream*>(argument);
        return self.requested_ < self.blocks_.size() ? self.blocks_[self.requested_++]
                                                     : InvalidBlockNumber;
    };
    stream_ = call([&] {
        return read_stream_begin_relation(READ_STREAM_DEFAULT, nullptr, relation_, MAIN_FORKNUM,
                                          next_block, this, 0);
    });
}

BlockStream::~BlockStream() {
    release([&] { read_stream_end(stream_); });
}

void BlockStream::start(std::span<const BlockNumber> blocks) {
    call([&] { read_stream_reset(stream_); });
    blocks_ = blocks;
    requested_ = 0;
}

Buffer BlockStream::next() {
    return read_stream_next_buffer(stream_, nullptr);
}

#else

BlockStream::BlockStream(Relation relation)
    : relation_(relation),
      distance_(
          call([&] { return get_tablespace_io_concurrency(relation->rd_rel->reltablespace); })) {}

BlockStream::~BlockStream() = default;

void BlockStream::start(std::span<const BlockNumber> blocks) {
    blocks_ = blocks;
    position_ = 0;
    requested_ = 1;
}

Buffer BlockStream::next() {
    // A prefetch costs a buffer lookup even if the block is cached. So after this many in a row
    // have started no I/O, only one block in this many is prefetched, until one does.
    constexpr unsigned sample = 16;
    for (; requested_ < blocks_.size() && requested_ <= position_ + distance_; ++requested_) {
        // The kernel reads consecutive blocks ahead by itself.
        if (blocks_[requested_] == blocks_[requested_ - 1] + 1 ||
            (++cached_in_a_row_ > sample && cached_in_a_row_ % sample != 0))
            continue;
        if (PrefetchBuffer(relation_, MAIN_FORKNUM, blocks_[requested_]).initiated_io)
            cached_in_a_row_ = 0;
    }
    return ReadBuffer(relation_, blocks_[position_++]);
}

#endif

} // namespace plwah::pg
