// Arrays in device memory, within a limit, and the parallel steps that the algorithms are made of.
#pragma once

#include <csignal>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>

#include <cuda/atomic>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/scan.h>

#include "failure.cuh"
#ifdef __CUDACC__
#include "system_cuda.cuh"
#else
#include "system_openmp.cuh"
#endif

namespace plwah::gpu {

using Index = std::uint32_t;
inline constexpr std::uint64_t max_array_size = (std::uint64_t{1} << 31) - 1;

// Around every use of the System. The driver and OpenMP start threads when they please, and a
// thread inherits its creator's mask, so none of them ever runs a handler of the host program.
class BlockedSignals {
  public:
    BlockedSignals() {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before_);
    }
    ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
    BlockedSignals(const BlockedSignals&) = delete;
    BlockedSignals& operator=(const BlockedSignals&) = delete;

  private:
    sigset_t before_;
};

class Device {
  public:
    System& system() { return system_; }
    std::uint64_t limit() const { return limit_; }

    // The function releases some memory that can be spared, or returns false.
    void reclaim_with(std::function<bool()> reclaim) { reclaim_ = std::move(reclaim); }

    // While all that is allocated can be spared.
    void set_limit(std::uint64_t bytes) {
        if (bytes != limit_)
            system_.keep_memory(bytes);
        limit_ = bytes;
        make_room(0);
    }

    void* allocate(std::size_t bytes) {
        if (bytes == 0)
            return nullptr;
        make_room(bytes);
        void* memory = nullptr;
        while ((memory = system_.allocate(bytes)) == nullptr)
            expect(reclaim_(), PLWAH_GPU_NO_MEMORY, "the device is out of memory");
        used_ += bytes;
        return memory;
    }

    void release(void* memory, std::size_t bytes) noexcept {
        if (memory != nullptr)
            system_.release(memory);
        used_ -= bytes;
    }

    // Thrust's temporary storage counts against the limit too.
    struct Scratch {
        using value_type = char;
        Device* device;

        char* allocate(std::size_t bytes) { return static_cast<char*>(device->allocate(bytes)); }
        void deallocate(char* memory, std::size_t bytes) { device->release(memory, bytes); }
    };
    auto policy() { return system_.policy(Scratch{this}); }

  private:
    void make_room(std::size_t bytes) {
        while (used_ + bytes > limit_)
            expect(bytes <= limit_ && reclaim_(), PLWAH_GPU_NO_MEMORY,
                   "the device memory limit is reached");
    }

    System system_;
    std::function<bool()> reclaim_;
    std::uint64_t limit_ = 0;
    std::uint64_t used_ = 0;
};

// What parallel code sees of an array.
template <typename T>
struct View {
    T* data = nullptr;
    Index size = 0;

    PLWAH_PARALLEL T& operator[](std::size_t index) const {
        check_index(index, size);
        return data[index];
    }

    // After an inclusive scan, the exclusive one.
    PLWAH_PARALLEL T before(Index index) const { return index == 0 ? 0 : (*this)[index - 1]; }

    PLWAH_PARALLEL auto atomic(std::size_t index) const {
        return cuda::atomic_ref<T, cuda::thread_scope_device>((*this)[index]);
    }
};

// The end of a step orders its writes before the next step.
inline constexpr cuda::memory_order relaxed = cuda::memory_order_relaxed;

// Uninitialised at first.
template <typename T>
class Array {
  public:
    Array(Device& device, std::uint64_t size) : device_(device) {
        expect(size <= max_array_size, PLWAH_GPU_NO_MEMORY, "an array is too long for the device");
        view_ = {static_cast<T*>(device.allocate(size * sizeof(T))), static_cast<Index>(size)};
    }
    Array(Array&& other) noexcept : device_(other.device_), view_(std::exchange(other.view_, {})) {}
    ~Array() { device_.release(view_.data, bytes()); }

    static Array zeroed(Device& device, std::uint64_t size) {
        Array array(device, size);
        if (size > 0)
            device.system().clear(array.view_.data, array.bytes());
        return array;
    }

    static Array uploaded(Device& device, std::span<const T> values) {
        Array array(device, values.size());
        array.upload(values);
        return array;
    }

    // Overwrites the first elements, and returns them.
    View<T> upload(std::span<const T> values) const {
        expect(values.size() <= view_.size, PLWAH_GPU_MISUSED, "an array is too short");
        if (!values.empty())
            device_.system().upload(view_.data, values.data(), values.size_bytes());
        return {view_.data, static_cast<Index>(values.size())};
    }

    View<T> view() const { return view_; }
    std::size_t bytes() const { return view_.size * sizeof(T); }

  private:
    Device& device_;
    View<T> view_;
};

template <typename Body>
void parallel_for(Device& device, Index count, Body body) {
    thrust::for_each_n(device.policy(), thrust::counting_iterator<Index>(0), count, body);
}

// An inclusive scan in place.
template <typename T>
void scan(Device& device, View<T> values) {
    thrust::inclusive_scan(device.policy(), values.data, values.data + values.size, values.data);
}

// Waits for the device. The last of no values is 0.
template <typename T>
T last_of(Device& device, View<T> values) {
    T last = 0;
    if (values.size > 0)
        device.system().download(&last, values.data + values.size - 1, sizeof(T));
    return last;
}

// How parallel code reports words that no encoder wrote.
class Damage {
  public:
    struct Reporter {
        View<std::uint32_t> flag;
        PLWAH_PARALLEL void report() const { flag.atomic(0).store(1, relaxed); }
    };

    explicit Damage(Device& device)
        : device_(device), flag_(Array<std::uint32_t>::zeroed(device, 1)) {}

    Reporter reporter() const { return {flag_.view()}; }

    void throw_if_reported() const {
        expect(last_of(device_, flag_.view()) == 0, PLWAH_GPU_MALFORMED, "a bitmap is damaged");
    }

  private:
    Device& device_;
    Array<std::uint32_t> flag_;
};

} // namespace plwah::gpu
