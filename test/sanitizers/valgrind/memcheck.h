// Takes the place of Valgrind's header in a server that is built with USE_VALGRIND.
//
// To AddressSanitizer a memory context is a few large blocks, and shared buffers are one mapping.
// The server tells Valgrind which parts of them may be used, and this passes that on. So plwah is
// caught when it reads past a chunk, from a freed chunk, or from a page that it has not pinned.
#pragma once

#include <stddef.h>

// Weak, so that the server also runs without the sanitizer's library.
extern void __asan_poison_memory_region(void*, size_t) __attribute__((weak));
extern void __asan_unpoison_memory_region(void*, size_t) __attribute__((weak));

#define CALL_IF_LOADED(function, start, size) (function ? function((void*)(start), size) : (void)0)

#define VALGRIND_MAKE_MEM_NOACCESS(start, size)                                                    \
    CALL_IF_LOADED(__asan_poison_memory_region, start, size)
#define VALGRIND_MAKE_MEM_UNDEFINED(start, size)                                                   \
    CALL_IF_LOADED(__asan_unpoison_memory_region, start, size)
#define VALGRIND_MAKE_MEM_DEFINED(start, size) VALGRIND_MAKE_MEM_UNDEFINED(start, size)
#define VALGRIND_MEMPOOL_ALLOC(context, start, size) VALGRIND_MAKE_MEM_UNDEFINED(start, size)

// A server with assertions wipes what it frees, and marks that as NOACCESS.
#define VALGRIND_MEMPOOL_FREE(...) ((void)0)
#define VALGRIND_MEMPOOL_CHANGE(...) ((void)0)
#define VALGRIND_CREATE_MEMPOOL(...) ((void)0)
#define VALGRIND_DESTROY_MEMPOOL(...) ((void)0)

#define VALGRIND_CHECK_MEM_IS_DEFINED(...) ((void)0)
#define VALGRIND_PRINTF(...) ((void)0)
#define VALGRIND_COUNT_ERRORS 0
