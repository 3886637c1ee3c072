#include "base/memory.h"

#include <cstdlib>

namespace plwah {

MemorySource memory_source = {
    .current_arena = []() -> void* { return nullptr; },
    .allocate = [](void* /*arena*/, std::size_t bytes) { return std::malloc(bytes); },
    .release = [](void* memory) { std::free(memory); },
};

} // namespace plwah
