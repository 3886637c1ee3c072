#include "pg/memory.h"

#include "pg/version.h"

extern "C" {
#include "postmaster/autovacuum.h"
#include "utils/memutils.h"
}

#include <array>
#include <memory>
#include <sys/mman.h>

namespace plwah::pg {

namespace {

// A cache of freed blocks of about the size of an uncompressed bitmap. malloc would return such
// blocks to the kernel, and faulting them in again takes a tenth of a query's time.
//
// Each block is alone in a context of its own. While the block is in use, that context is a child
// of the user's, so an ERROR frees it; while it is cached, the parent is TopMemoryContext.
class LargeBlocks {
  public:
    static bool accepts_size(std::size_t bytes) {
        return bytes >= 96 * 1024 && bytes <= 2304 * 1024;
    }
    // Compares the pointers: only the contexts made here have this very string as their name.
    static bool contains(void* memory) { return GetMemoryChunkContext(memory)->name == name; }

    void* allocate(MemoryContext parent, std::size_t bytes) {
        for (void*& block : cached_) {
            if (block == nullptr || GetMemoryChunkSpace(block) < bytes + max_overhead ||
                GetMemoryChunkSpace(block) > bytes + bytes / 4)
                continue;
            MemoryContextSetParent(GetMemoryChunkContext(block), parent);
            return std::exchange(block, nullptr);
        }
        return call([&] {
            return MemoryContextAlloc(
                AllocSetContextCreateInternal(parent, name, ALLOCSET_SMALL_SIZES),
                bytes + max_overhead);
        });
    }

    // The newest comes first. Two are kept whatever their size, and more only if all are small. The
    // largest are counted apart, lest the vectors that a query frees last push out its bitmaps.
    void release(void* memory) {
        constexpr std::size_t room_for_small = std::size_t{768} * 1024;
        constexpr std::size_t largest_from = std::size_t{1024} * 1024;
        MemoryContextSetParent(GetMemoryChunkContext(memory), TopMemoryContext);
        struct Tally {
            std::size_t blocks = 0;
            std::size_t bytes = 0;
        };
        Tally largest;
        Tally others;
        std::size_t kept = 0;
        const auto old = std::exchange(cached_, {});
        const auto offer = [&](void* block) {
            Tally& tally = GetMemoryChunkSpace(block) >= largest_from ? largest : others;
            tally.bytes += GetMemoryChunkSpace(block);
            if (kept < cached_.size() && (++tally.blocks <= 2 || tally.bytes <= room_for_small))
                cached_[kept++] = block;
            else
                MemoryContextDelete(GetMemoryChunkContext(block));
        };
        offer(memory);
        for (void* const block : old)
            if (block != nullptr)
                offer(block);
    }

  private:
    static constexpr char name[] = "plwah large block";
    // GetMemoryChunkSpace includes the chunk's header, which is taken to be at most this large.
    static constexpr std::size_t max_overhead = 128;

    std::array<void*, 8> cached_{};
};

LargeBlocks large_blocks;

// A build scatters writes all over its arrays. With small pages, a tenth of its time goes to faults
// and to address translation. This is only a hint, which the system's settings may overrule.
void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t huge_page = std::size_t{2} * 1024 * 1024;
    if (memory != nullptr && bytes >= 4 * huge_page &&
        std::align(huge_page, huge_page, memory, bytes) != nullptr)
        madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

void* allocate_in(void* arena, std::size_t bytes) {
    auto* const context = static_cast<MemoryContext>(arena);
    if (LargeBlocks::accepts_size(bytes))
        return large_blocks.allocate(context, bytes);
    // With these flags only an impossible size raises an ERROR.
    if (!AllocHugeSizeIsValid(bytes))
        return nullptr;
    void* const memory =
        MemoryContextAllocExtended(context, bytes, MCXT_ALLOC_HUGE | MCXT_ALLOC_NO_OOM);
    ask_for_huge_pages(memory, bytes);
    return memory;
}

void release_memory(void* memory) {
    if (LargeBlocks::contains(memory))
        large_blocks.release(memory);
    else
        pfree(memory);
}

} // namespace

void install_memory_source() {
    memory_source = {.current_arena = []() -> void* { return CurrentMemoryContext; },
                     .allocate = allocate_in,
                     .release = release_memory};
}

std::size_t maintenance_memory() {
    const bool autovacuum = in_autovacuum_worker() && autovacuum_work_mem != -1;
    return std::size_t{1024} * (autovacuum ? autovacuum_work_mem : maintenance_work_mem);
}

Context::Context(const char* name)
    : context_(call([&] {
          return AllocSetContextCreateInternal(CurrentMemoryContext, name, ALLOCSET_DEFAULT_SIZES);
      })) {}

Context::~Context() {
    // After an ERROR the abort may still use what is in the context, such as open temporary files.
    // The context is then deleted with its parent.
    if (!error_in_flight())
        MemoryContextDelete(context_);
}

std::size_t Context::bytes() const {
    return MemoryContextMemAllocated(context_, false);
}

void Context::reset() {
    MemoryContextReset(context_);
}

} // namespace plwah::pg
