// The slices that stay on the device, for as long as nothing else needs their memory.
#pragma once

#include <algorithm>
#include <list>
#include <string_view>
#include <unordered_map>

#include "slice.cuh"

namespace plwah::gpu {

class Cache {
  public:
    explicit Cache(Device& device) : device_(device) {}

    void tick() { ++clock_; }

    // Counts as a use. Null if the slice is not here.
    const Slice* find(const PlwahGpuKey& key) {
        const auto found = places_.find(bytes_of(key));
        if (found == places_.end())
            return nullptr;
        entries_.splice(entries_.end(), entries_, found->second);
        entries_.back().last_use = clock_;
        return &entries_.back().slice;
    }

    // The slice can be found only once it is whole: a failure leaves nothing of it.
    const Slice& store(const PlwahGpuKey& key, const SliceBuilder& built) {
        expect(!places_.contains(bytes_of(key)), PLWAH_GPU_MISUSED, "a slice is stored twice");
        Entries fresh;
        fresh.push_back({key, Slice(device_, built.universe(), built.chunks()), clock_});
        places_.emplace(bytes_of(fresh.front().key), fresh.begin());
        entries_.splice(entries_.end(), fresh);
        bytes_ += entries_.back().slice.bytes();
        return entries_.back().slice;
    }

    // Drops the least recently used slice, if there is any.
    bool evict() {
        if (entries_.empty())
            return false;
        bytes_ -= entries_.front().slice.bytes();
        ++evictions_;
        places_.erase(bytes_of(entries_.front().key));
        entries_.pop_front();
        return true;
    }

    // The ticks since the next slice to be evicted was used.
    std::uint64_t longest_idle() const {
        return entries_.empty() ? 0 : clock_ - entries_.front().last_use;
    }

    PlwahGpuCacheStatus status() const { return {entries_.size(), bytes_, evictions_}; }

  private:
    struct Entry {
        PlwahGpuKey key;
        Slice slice;
        std::uint64_t last_use;
    };
    using Entries = std::list<Entry>;

    static std::string_view bytes_of(const PlwahGpuKey& key) {
        return {reinterpret_cast<const char*>(key.parts), sizeof(key.parts)};
    }

    Device& device_;
    Entries entries_; // the least recently used first
    std::unordered_map<std::string_view, Entries::iterator> places_; // by the entries' own keys
    std::uint64_t clock_ = 0;
    std::uint64_t bytes_ = 0;
    std::uint64_t evictions_ = 0;
};

} // namespace plwah::gpu
