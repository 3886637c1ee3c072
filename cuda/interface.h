// The C interface of the GPU module, which is all that its users are compiled against.
//
// A context is a stack of arrays of 32-bit words in device memory, and a cache of bitmaps there. An
// operation replaces its operands, the right one on top, with its result. An "extended" bitmap is
// uncompressed, one group of 31 bits to a word. No word is trusted: damage gives
// PLWAH_GPU_MALFORMED or a wrong bitmap, never an access out of bounds. After any failure the next
// call must be reset or close.
//
// A call that brings nothing back only queues its work. One that does, or that uploads an array,
// waits for the queue, so a caller that must stay responsive first polls until that is empty.
//
// One thread uses the module. The threads that the module starts have every signal blocked.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PLWAH_GPU_VERSION 3

typedef enum PlwahGpuStatus {
    PLWAH_GPU_OK,
    PLWAH_GPU_NO_DEVICE,
    PLWAH_GPU_NO_MEMORY, // on the device, on the host or within the limit
    PLWAH_GPU_MALFORMED,
    PLWAH_GPU_MISUSED,
    PLWAH_GPU_FAILED, // the context is of no more use
} PlwahGpuStatus;

typedef enum PlwahGpuOp {
    PLWAH_GPU_OR,
    PLWAH_GPU_AND,
    PLWAH_GPU_XOR,
    PLWAH_GPU_AND_NOT,
} PlwahGpuOp;

// Names a slice in the cache. The module only compares it.
typedef struct PlwahGpuKey {
    uint64_t parts[4];
} PlwahGpuKey;

typedef struct PlwahGpuRanks {
    uint32_t begin;
    uint32_t end;
} PlwahGpuRanks;

typedef struct PlwahGpuCacheStatus {
    uint64_t slices;
    uint64_t bytes;
    uint64_t evictions; // since the context was opened
} PlwahGpuCacheStatus;

typedef struct PlwahGpuContext PlwahGpuContext;

typedef struct PlwahGpuModule {
    uint32_t version; // the only member that every version has
    const char* (*last_error)();

    // The device opens in the background. Until poll says that it has, or why it has not, the only
    // other call allowed is close.
    PlwahGpuStatus (*open)(PlwahGpuContext** context);
    PlwahGpuStatus (*poll)(PlwahGpuContext* context, bool* is_idle); // never waits
    void (*close)(PlwahGpuContext* context);
    const char* (*device_name)(PlwahGpuContext* context);

    // Empties the stack, drops an unfinished slice or union, and sets the bytes of device memory to
    // stay within, which at first are 0. The cache has whatever the stack leaves of them.
    PlwahGpuStatus (*reset)(PlwahGpuContext* context, uint64_t memory_limit);

    PlwahGpuStatus (*push)(PlwahGpuContext* context, const uint32_t* words, uint64_t size);
    PlwahGpuStatus (*duplicate)(PlwahGpuContext* context);
    PlwahGpuStatus (*size)(PlwahGpuContext* context, uint64_t* size);
    PlwahGpuStatus (*pop)(PlwahGpuContext* context, uint32_t* words, uint64_t size);

    // Algorithm 1: the first bits of words that hold 32 each, to an extended bitmap.
    PlwahGpuStatus (*extend)(PlwahGpuContext* context, uint64_t bits);
    // Algorithms 2 to 4: extended to canonical PLWAH32.
    PlwahGpuStatus (*compress)(PlwahGpuContext* context);
    // Algorithm 5: PLWAH32 to extended.
    PlwahGpuStatus (*decompress)(PlwahGpuContext* context, uint64_t groups);
    // Algorithm 6: PLWAH32 to WAH32.
    PlwahGpuStatus (*to_wah)(PlwahGpuContext* context);
    // Algorithm 7: two WAH32 bitmaps to one in canonical PLWAH32.
    PlwahGpuStatus (*combine_wah)(PlwahGpuContext* context, PlwahGpuOp op);

    // On extended bitmaps. Operands have the same size; count leaves its operand in place.
    PlwahGpuStatus (*push_range)(PlwahGpuContext* context, uint32_t universe, uint32_t begin,
                                 uint32_t end);
    PlwahGpuStatus (*combine)(PlwahGpuContext* context, PlwahGpuOp op);
    PlwahGpuStatus (*count)(PlwahGpuContext* context, uint64_t* members);

    // Puts a slice into the cache: any number of pieces (bitmap/piece.h) with words of 16 or 32
    // bits, each with a rank by which a union can select it. Any call that takes device memory may
    // evict slices, the least recently used first.
    PlwahGpuStatus (*begin_slice)(PlwahGpuContext* context, uint32_t universe);
    PlwahGpuStatus (*add_piece)(PlwahGpuContext* context, uint32_t rank, uint32_t first_row,
                                uint32_t end_row, uint32_t word_bits, const void* words,
                                uint64_t bytes);
    PlwahGpuStatus (*end_slice)(PlwahGpuContext* context, const PlwahGpuKey* key, uint64_t* bytes);
    PlwahGpuStatus (*find_slice)(PlwahGpuContext* context, const PlwahGpuKey* key, bool* found);
    PlwahGpuStatus (*cache_status)(PlwahGpuContext* context, PlwahGpuCacheStatus* status);
    // Evicts slices that have not been used for so many resets, while the cache has more bytes.
    PlwahGpuStatus (*evict_idle)(PlwahGpuContext* context, uint64_t resets, uint64_t bytes);

    // Pushes the extended OR of those pieces of some slices whose ranks lie in the ranges, which
    // ascend. A slice has to be in the cache only when it is added, so they need not fit together.
    PlwahGpuStatus (*begin_union)(PlwahGpuContext* context, uint32_t universe,
                                  const PlwahGpuRanks* ranges, uint64_t size);
    PlwahGpuStatus (*add_slice)(PlwahGpuContext* context, const PlwahGpuKey* key);
    PlwahGpuStatus (*end_union)(PlwahGpuContext* context, uint64_t* words_read);
} PlwahGpuModule;

// The module's only symbol.
__attribute__((visibility("default"))) const PlwahGpuModule* plwah_gpu_module();

#ifdef __cplusplus
}
#endif
