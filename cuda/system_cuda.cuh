// All that is particular to a real device. system_openmp.cuh stands in for it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include <cuda_runtime.h>
#include <thrust/system/cuda/execution_policy.h>

#include "failure.cuh"

#define PLWAH_PARALLEL __host__ __device__

namespace plwah::gpu {

inline void check(cudaError_t error, PlwahGpuStatus status = PLWAH_GPU_FAILED) {
    if (error == cudaSuccess)
        return;
    cudaGetLastError(); // or Thrust would blame its next launch
    throw Failure{error == cudaErrorMemoryAllocation ? PLWAH_GPU_NO_MEMORY : status,
                  cudaGetErrorString(error)};
}

struct DestroyStream {
    void operator()(cudaStream_t stream) const { cudaStreamDestroy(stream); }
};

using Stream = std::unique_ptr<CUstream_st, DestroyStream>;

inline Stream make_stream() {
    cudaStream_t stream = nullptr;
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
    return Stream(stream);
}

// Whether a call gave this result, which is then no error.
inline bool gave(cudaError_t result, cudaError_t expected) {
    if (result == expected)
        cudaGetLastError();
    else
        check(result);
    return result == expected;
}

PLWAH_PARALLEL inline void check_index(std::size_t /*index*/, std::size_t /*size*/) {}

// Allocation, copies and kernels are all ordered by one stream. So memory may be released as soon
// as the last kernel that reads it is queued.
class System {
  public:
    System() {
        cudaDeviceProp properties{};
        check(cudaSetDevice(0), PLWAH_GPU_NO_DEVICE);
        check(cudaGetDeviceProperties(&properties, 0), PLWAH_GPU_NO_DEVICE);
        check(cudaDeviceGetDefaultMemPool(&pool_, 0), PLWAH_GPU_NO_DEVICE);
        name_ = properties.name;
        work_ = make_stream();
    }

    const char* name() const { return name_.c_str(); }
    cudaStream_t stream() const { return work_.get(); }

    bool is_idle() const { return !gave(cudaStreamQuery(stream()), cudaErrorNotReady); }

    template <typename Allocator>
    auto policy(Allocator allocator) const {
        return thrust::cuda::par_nosync(std::move(allocator)).on(stream());
    }

    // Freed memory goes back to the driver only beyond this much.
    void keep_memory(std::uint64_t bytes) {
        check(cudaMemPoolSetAttribute(pool_, cudaMemPoolAttrReleaseThreshold, &bytes));
    }

    // Null if the device has no room.
    void* allocate(std::size_t bytes) {
        void* memory = nullptr;
        const cudaError_t result = cudaMallocAsync(&memory, bytes, stream());
        return gave(result, cudaErrorMemoryAllocation) ? nullptr : memory;
    }
    void release(void* memory) noexcept { cudaFreeAsync(memory, stream()); }

    void clear(void* memory, std::size_t bytes) {
        check(cudaMemsetAsync(memory, 0, bytes, stream()));
    }

    void copy(void* to, const void* from, std::size_t bytes) {
        check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, stream()));
    }

    // The source is pageable, so the driver has read it by the time this returns.
    void upload(void* to, const void* from, std::size_t bytes) {
        check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream()));
    }

    void download(void* to, const void* from, std::size_t bytes) {
        check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream()));
        check(cudaStreamSynchronize(stream()));
    }

  private:
    cudaMemPool_t pool_ = nullptr;
    std::string name_;
    Stream work_;
};

} // namespace plwah::gpu
