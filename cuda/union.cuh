// The OR of the bitmaps of some ranks, from slices that are on the device.
//
// A thread takes one chunk, and threads meet only in atomic operations on the result. That is at
// most 2.2 MB, which a device's L2 cache holds, so device memory is only read, and only once.
#pragma once

#include <span>
#include <vector>

#include "slice.cuh"

namespace plwah::gpu {

// A slice among those of one launch.
struct Share {
    View<Chunk> chunks;
    Index begin; // its first thread
};

// The last of some ascending items that begins at or before a value, or else the first.
template <typename Item>
PLWAH_PARALLEL Item item_at(View<Item> items, std::uint32_t value) {
    Index low = 0;
    for (Index high = items.size; high - low > 1;) {
        const Index middle = (low + high) / 2;
        if (items[middle].begin <= value)
            low = middle;
        else
            high = middle;
    }
    return items[low];
}

inline void unite_chunks(Device& device, View<Share> shares, Index chunks,
                         View<PlwahGpuRanks> ranges, View<Word> groups) {
    parallel_for(device, chunks, [=] PLWAH_PARALLEL(Index i) {
        const Share share = item_at(shares, i);
        const Chunk chunk = share.chunks[i - share.begin];
        const PlwahGpuRanks range = item_at(ranges, chunk.rank);
        if (chunk.rank < range.begin || chunk.rank >= range.end)
            return;
        Index end = chunk.first_group;
        for (const Word word : chunk.words) {
            end += L::length(word);
            if (const Word bits = L::last_group(word); bits != 0)
                groups.atomic(end - 1).fetch_or(bits, relaxed);
        }
    });
}

class Union {
    // A column of a full segment has so many, and so takes one launch.
    static constexpr std::size_t slices_per_launch = 256;
    static_assert(slices_per_launch * Slice::most_chunks <= max_array_size);

  public:
    Union(Device& device, Row universe, std::span<const PlwahGpuRanks> ranges)
        : device_(device), universe_(universe),
          groups_(Words::zeroed(device, L::groups_for(universe))),
          ranges_(Array<PlwahGpuRanks>::uploaded(device, ranges)),
          shares_(device, slices_per_launch) {
        expect(!ranges.empty(), PLWAH_GPU_MISUSED, "a union has no ranks");
    }

    std::uint64_t words() const { return words_; }

    // The slice must stay until the next flush.
    void add(const Slice& slice) {
        expect(slice.universe() == universe_, PLWAH_GPU_MISUSED, "bitmaps differ in size");
        if (slice.chunks().size == 0)
            return;
        if (waiting_.size() == slices_per_launch)
            flush();
        waiting_.push_back({slice.chunks(), waiting_chunks_});
        waiting_chunks_ += slice.chunks().size;
        words_ += std::uint64_t{slice.chunks().size} * Chunk::capacity;
    }

    // Allocates nothing, so that it can be called to make room.
    void flush() {
        if (waiting_.empty())
            return;
        const BlockedSignals blocked;
        unite_chunks(device_, shares_.upload(waiting_), waiting_chunks_, ranges_.view(),
                     groups_.view());
        waiting_.clear();
        waiting_chunks_ = 0;
    }

    Words finish() {
        flush();
        return std::move(groups_);
    }

  private:
    Device& device_;
    Row universe_;
    Words groups_;
    Array<PlwahGpuRanks> ranges_;
    Array<Share> shares_;
    std::vector<Share> waiting_;
    Index waiting_chunks_ = 0;
    std::uint64_t words_ = 0;
};

} // namespace plwah::gpu
