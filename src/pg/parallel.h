// Parallel workers for a maintenance command, with one block of shared memory. The backend is in
// parallel mode for as long as the Workers object lives.
#pragma once

#include "pg/error.h"

extern "C" {
#include "access/parallel.h"
#include "executor/instrument.h"
}

namespace plwah::pg {

// The workers can be launched again after each wait(). Fewer than were asked for may start, or
// none. Their buffer and WAL usage is added to the leader's.
class Workers {
  public:
    // `function` is exported by this library, and calls work().
    Workers(const char* function, int count, std::size_t shared_bytes);
    ~Workers();
    Workers(const Workers&) = delete;
    Workers& operator=(const Workers&) = delete;

    // Null if no shared memory could be had.
    dsm_segment* segment() const { return context_->seg; }
    void* memory() const { return memory_; }

    void launch();
    void wait();

    // In a worker: runs `task`, which may ereport, on the shared memory.
    template <typename Task>
    static void work(shm_toc* toc, Task&& task) {
        InstrStartParallelQuery();
        task(shm_toc_lookup(toc, memory_key, false));
        Usage& usage =
            static_cast<Usage*>(shm_toc_lookup(toc, usage_key, false))[ParallelWorkerNumber];
        InstrEndParallelQuery(&usage.buffers, &usage.wal);
    }

  private:
    static constexpr uint64 memory_key = 1;
    static constexpr uint64 usage_key = 2;

    struct Usage {
        BufferUsage buffers;
        WalUsage wal;
    };

    ParallelContext* context_ = nullptr;
    void* memory_ = nullptr;
    Usage* usage_ = nullptr;
    bool launched_before_ = false;
};

} // namespace plwah::pg
