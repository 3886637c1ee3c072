// Standard containers that take their memory from the host program: memory contexts in the server,
// and malloc in unit tests, fuzzers and benchmarks. The server uses Vector instead of std::vector
// so that an ERROR, which may skip destructors, cannot leak memory.
#pragma once

#include <cstddef>
#include <new>
#include <type_traits>
#include <vector>

namespace plwah {

// An arena is a memory context. The server replaces these functions when the library is loaded,
// before it makes any container.
struct MemorySource {
    void* (*current_arena)();
    void* (*allocate)(void* arena, std::size_t bytes); // 8-byte aligned; null when out of memory
    void (*release)(void* memory);
};

extern MemorySource memory_source;

// Stays with the arena that was current when the container was made, so that a container which
// grows while a shorter-lived arena is current does not lose its contents with that arena.
template <typename T>
class Allocator {
  public:
    using value_type = T;
    using propagate_on_container_move_assignment = std::true_type;
    using propagate_on_container_swap = std::true_type;

    Allocator() = default;
    template <typename U>
    explicit Allocator(const Allocator<U>& other) : arena_(other.arena()) {}

    T* allocate(std::size_t count) {
        static_assert(alignof(T) <= 8);
        // NOLINTNEXTLINE(bugprone-sizeof-expression): T may well be a pointer.
        void* memory = memory_source.allocate(arena_, count * sizeof(T));
        if (memory == nullptr)
            throw std::bad_alloc();
        return static_cast<T*>(memory);
    }
    void deallocate(T* memory, std::size_t /*count*/) { memory_source.release(memory); }

    Allocator select_on_container_copy_construction() const { return {}; }
    void* arena() const { return arena_; }
    bool operator==(const Allocator&) const = default;

  private:
    void* arena_ = memory_source.current_arena();
};

template <typename T>
using Vector = std::vector<T, Allocator<T>>;

} // namespace plwah
