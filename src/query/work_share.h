// How the processes of a parallel query divide an index.
//
// They start from one manifest, and take ranges of heap blocks. Ranges rather than segments, so
// that a single segment can be divided, and so that a process whose manifest goes stale can finish
// its range from a newer one without the others noticing.
#pragma once

#include "index/file/manifest.h"

extern "C" {
#include "port/atomics.h"
}

namespace plwah {

struct BlockRange {
    BlockNumber begin = 0;
    BlockNumber end = no_block;

    bool contains(BlockNumber block) const { return begin <= block && block < end; }
};

// Lies in shared memory, followed by the manifest's entries.
class SharedWork {
  public:
    SharedWork(const Manifest& manifest, BlockNumber heap_blocks, BlockNumber range_blocks,
               bool has_changed_table);

    static std::size_t size_for(std::size_t segments) {
        return MAXALIGN(sizeof(SharedWork)) + segments * sizeof(SegmentEntry);
    }

    Manifest manifest() const;

    // The leader's answer, since only that has the transaction's locks.
    bool has_changed_table() const { return has_changed_table_; }

    // Ascending, and each only once.
    std::optional<BlockRange> take_range();
    void start_again() { pg_atomic_write_u32(&ranges_taken_, 0); }

  private:
    Metapage meta_;
    BlockNumber range_blocks_;
    std::uint32_t ranges_;
    bool has_changed_table_;
    pg_atomic_uint32 ranges_taken_;
};

// One process's part; without shared work, that is everything.
class WorkShare {
  public:
    explicit WorkShare(SharedWork* shared)
        : shared_(shared), use_shared_manifest_(shared != nullptr) {}

    std::optional<BlockRange> take_range() {
        if (shared_ != nullptr)
            return shared_->take_range();
        return std::exchange(taken_, true) ? std::nullopt : std::optional(BlockRange{});
    }

    // Like read_consistently, with the heap as its last resort.
    template <typename Reader>
    auto read(const IndexFile& index, Reader&& reader) {
        return index.checked([&] {
            try {
                if (use_shared_manifest_)
                    return reader(shared_->manifest());
            } catch (const StaleLink&) {
                leave_shared_manifest();
            }
            return read_consistently(index, reader, StandbyFallback::heap);
        });
    }

    std::optional<bool> leader_has_changed_table() const {
        return shared_ != nullptr ? std::optional(shared_->has_changed_table()) : std::nullopt;
    }

    void leave_shared_manifest() { use_shared_manifest_ = false; }

  private:
    SharedWork* shared_;
    bool use_shared_manifest_;
    bool taken_ = false;
};

} // namespace plwah
