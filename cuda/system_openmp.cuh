// Stands in for system_cuda.cuh, so that the algorithms can be tested without a device.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include <thrust/system/omp/execution_policy.h>

#define PLWAH_PARALLEL

namespace plwah::gpu {

// A device would carry on, with whatever lies there.
inline void check_index(std::size_t index, std::size_t size) {
    if (index >= size)
        std::abort();
}

class System {
  public:
    const char* name() const { return "OpenMP"; }
    bool is_idle() const { return true; }

    template <typename Allocator>
    auto policy(Allocator allocator) const {
        return thrust::omp::par(std::move(allocator));
    }

    void keep_memory(std::uint64_t /*bytes*/) {}

    // Fresh pages would be zero, which device memory is not.
    void* allocate(std::size_t bytes) {
        return std::memset(::operator new(bytes, alignment), 0xA5,
                           std::min<std::size_t>(bytes, 1 << 16));
    }
    void release(void* memory) noexcept { ::operator delete(memory, alignment); }

    void clear(void* memory, std::size_t bytes) { std::memset(memory, 0, bytes); }
    void copy(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }
    void upload(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }
    void download(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }

  private:
    static constexpr std::align_val_t alignment{256};
};

} // namespace plwah::gpu
