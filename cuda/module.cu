// interface.h, over the algorithms. This is the only translation unit, because Thrust takes long to
// compile; nvcc builds it for devices, and a host compiler for OpenMP.
#include <chrono>
#include <cstdio>
#include <exception>
#include <future>
#include <memory>
#include <new>
#include <optional>
#include <vector>

#include "bitmap/piece_words.h"
#include "cache.cuh"
#include "combine.cuh"
#include "decompress.cuh"
#include "extended.cuh"
#include "interface.h"
#include "union.cuh"

namespace plwah::gpu {

// An open device, with all that lies on it.
struct Workspace {
    Device device;
    Cache cache{device};
    std::vector<Words> stack;
    std::optional<SliceBuilder> open_slice;
    std::optional<Union> open_union;

    View<Word> top() const {
        expect(!stack.empty(), PLWAH_GPU_MISUSED, "an operand is missing");
        return stack.back().view();
    }

    Words take() {
        top();
        Words words = std::move(stack.back());
        stack.pop_back();
        return words;
    }

    void replace_top(Words words) {
        stack.pop_back();
        stack.push_back(std::move(words));
    }

    // A union has to read its slices before any is evicted.
    bool evict() {
        if (open_union)
            open_union->flush();
        return cache.evict();
    }

    SliceBuilder& current_slice() {
        expect(open_slice.has_value(), PLWAH_GPU_MISUSED, "no slice has begun");
        return *open_slice;
    }

    Union& current_union() {
        expect(open_union.has_value(), PLWAH_GPU_MISUSED, "no union has begun");
        return *open_union;
    }
};

// The first launch loads the kernels, which the driver may have to compile. That belongs to the
// time for opening, and so does finding that there are none for this device.
inline std::unique_ptr<Workspace> open_workspace() {
    auto workspace = std::make_unique<Workspace>();
    parallel_for(workspace->device, 1, [] PLWAH_PARALLEL(Index /*i*/) {});
    workspace->device.reclaim_with([w = workspace.get()] { return w->evict(); });
    return workspace;
}

} // namespace plwah::gpu

using namespace plwah;
using namespace plwah::gpu;

struct PlwahGpuContext {
    // Its destructor waits for the thread.
    std::future<std::unique_ptr<Workspace>> opening =
        std::async(std::launch::async, open_workspace);
    std::unique_ptr<Workspace> workspace;
};

namespace {

using Context = PlwahGpuContext;
using Status = PlwahGpuStatus;

char error_message[256];

Status fail(Status status, const char* message) {
    std::snprintf(error_message, sizeof(error_message), "%s", message);
    return status;
}

template <typename Body>
Status catching(Body body) noexcept {
    try {
        body();
        return PLWAH_GPU_OK;
    } catch (const Failure& failure) {
        return fail(failure.status, failure.message);
    } catch (const Malformed& malformed) {
        return fail(PLWAH_GPU_MALFORMED, malformed.what());
    } catch (const std::bad_alloc&) {
        return fail(PLWAH_GPU_NO_MEMORY, "out of memory");
    } catch (const std::exception& exception) {
        return fail(PLWAH_GPU_FAILED, exception.what());
    }
}

// For work that stays on the host. There may be a piece for every row, and blocking signals takes
// two system calls.
template <typename Body>
Status on_host(Context* context, Body body) noexcept {
    return catching([&] {
        expect(context->workspace != nullptr, PLWAH_GPU_MISUSED, "the device is not open");
        body(*context->workspace);
    });
}

template <typename Body>
Status on_device(Context* context, Body body) noexcept {
    const BlockedSignals blocked;
    return on_host(context, body);
}

namespace entry {

const char* last_error() {
    return error_message;
}

Status open(Context** context) {
    const BlockedSignals blocked;
    return catching([&] { *context = new Context; });
}

Status poll(Context* c, bool* is_idle) {
    *is_idle = false;
    if (!c->opening.valid())
        return on_device(c, [&](Workspace& w) { *is_idle = w.device.system().is_idle(); });
    return catching([&] {
        *is_idle = c->opening.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
        if (*is_idle)
            c->workspace = c->opening.get();
    });
}

void close(Context* c) {
    const BlockedSignals blocked;
    delete c;
}

const char* device_name(Context* c) {
    return c->workspace->device.system().name();
}

Status reset(Context* c, uint64_t memory_limit) {
    return on_device(c, [&](Workspace& w) {
        w.open_union.reset();
        w.open_slice.reset();
        w.stack.clear();
        w.cache.tick();
        w.device.set_limit(memory_limit);
    });
}

Status push(Context* c, const Word* words, uint64_t size) {
    return on_device(c, [&](Workspace& w) {
        w.stack.push_back(Words::uploaded(w.device, {words, size}));
    });
}

Status duplicate(Context* c) {
    return on_device(c, [&](Workspace& w) {
        const View<Word> original = w.top();
        const Words& copy = w.stack.emplace_back(w.device, original.size);
        if (original.size > 0)
            w.device.system().copy(copy.view().data, original.data, copy.bytes());
    });
}

Status size(Context* c, uint64_t* size) {
    return on_host(c, [&](Workspace& w) { *size = w.top().size; });
}

Status pop(Context* c, Word* words, uint64_t size) {
    return on_device(c, [&](Workspace& w) {
        const Words array = w.take();
        expect(size == array.view().size, PLWAH_GPU_MISUSED, "the array has another size");
        if (size > 0)
            w.device.system().download(words, array.view().data, array.bytes());
    });
}

Status extend(Context* c, uint64_t bits) {
    return on_device(c, [&](Workspace& w) { w.replace_top(gpu::extend(w.device, w.top(), bits)); });
}

Status compress(Context* c) {
    return on_device(c, [&](Workspace& w) { w.replace_top(gpu::compress(w.device, {w.top()})); });
}

Status decompress(Context* c, uint64_t groups) {
    return on_device(
        c, [&](Workspace& w) { w.replace_top(gpu::decompress(w.device, w.top(), groups)); });
}

Status to_wah(Context* c) {
    return on_device(c, [&](Workspace& w) { w.replace_top(gpu::to_wah(w.device, w.top())); });
}

Status combine_wah(Context* c, PlwahGpuOp op) {
    return on_device(c, [&](Workspace& w) {
        const Words right = w.take();
        w.replace_top(gpu::combine_wah(w.device, op, w.top(), right.view()));
    });
}

Status push_range(Context* c, Row universe, Row begin, Row end) {
    return on_device(
        c, [&](Workspace& w) { w.stack.push_back(row_range(w.device, universe, begin, end)); });
}

Status combine(Context* c, PlwahGpuOp op) {
    return on_device(c, [&](Workspace& w) {
        const Words right = w.take();
        combine_into(w.device, op, w.top(), right.view());
    });
}

Status count(Context* c, uint64_t* members) {
    return on_device(c, [&](Workspace& w) { *members = count_groups(w.device, w.top()); });
}

Status begin_slice(Context* c, Row universe) {
    return on_host(c, [&](Workspace& w) {
        expect(!w.open_slice, PLWAH_GPU_MISUSED, "a slice has already begun");
        w.open_slice.emplace(universe, w.device.limit());
    });
}

Status add_piece(Context* c, uint32_t rank, Row first_row, Row end_row, uint32_t word_bits,
                 const void* words, uint64_t bytes) {
    return on_host(c, [&](Workspace& w) {
        SliceBuilder& to = w.current_slice();
        const std::span piece_bytes(static_cast<const std::byte*>(words), bytes);
        expect(word_bits == 16 || word_bits == 32, PLWAH_GPU_MISUSED, "words have an unknown size");
        const Piece piece = {word_bits == 16 ? Codec::plwah16 : Codec::plwah32, first_row, end_row,
                             piece_bytes};
        if (word_bits == 16)
            to.add(rank, words_of<ShortWord>(piece, to.universe()));
        else
            to.add(rank, words_of<Word>(piece, to.universe()));
    });
}

Status end_slice(Context* c, const PlwahGpuKey* key, uint64_t* bytes) {
    return on_device(c, [&](Workspace& w) {
        *bytes = w.cache.store(*key, w.current_slice()).bytes();
        w.open_slice.reset();
    });
}

Status find_slice(Context* c, const PlwahGpuKey* key, bool* found) {
    return on_host(c, [&](Workspace& w) { *found = w.cache.find(*key) != nullptr; });
}

Status cache_status(Context* c, PlwahGpuCacheStatus* status) {
    return on_host(c, [&](Workspace& w) { *status = w.cache.status(); });
}

Status evict_idle(Context* c, uint64_t resets, uint64_t bytes) {
    return on_device(c, [&](Workspace& w) {
        while (w.cache.status().bytes > bytes && w.cache.longest_idle() >= resets)
            w.evict();
    });
}

Status begin_union(Context* c, Row universe, const PlwahGpuRanks* ranges, uint64_t size) {
    return on_device(c, [&](Workspace& w) {
        expect(!w.open_union, PLWAH_GPU_MISUSED, "a union has already begun");
        w.open_union.emplace(w.device, universe, std::span(ranges, size));
    });
}

Status add_slice(Context* c, const PlwahGpuKey* key) {
    return on_host(c, [&](Workspace& w) {
        const Slice* const slice = w.cache.find(*key);
        expect(slice != nullptr, PLWAH_GPU_MISUSED, "a slice is not in the cache");
        w.current_union().add(*slice);
    });
}

Status end_union(Context* c, uint64_t* words_read) {
    return on_device(c, [&](Workspace& w) {
        *words_read = w.current_union().words();
        w.stack.push_back(w.current_union().finish());
        w.open_union.reset();
    });
}

} // namespace entry
} // namespace

const PlwahGpuModule* plwah_gpu_module() {
    static const PlwahGpuModule module = {
        .version = PLWAH_GPU_VERSION,
        .last_error = entry::last_error,
        .open = entry::open,
        .poll = entry::poll,
        .close = entry::close,
        .device_name = entry::device_name,
        .reset = entry::reset,
        .push = entry::push,
        .duplicate = entry::duplicate,
        .size = entry::size,
        .pop = entry::pop,
        .extend = entry::extend,
        .compress = entry::compress,
        .decompress = entry::decompress,
        .to_wah = entry::to_wah,
        .combine_wah = entry::combine_wah,
        .push_range = entry::push_range,
        .combine = entry::combine,
        .count = entry::count,
        .begin_slice = entry::begin_slice,
        .add_piece = entry::add_piece,
        .end_slice = entry::end_slice,
        .find_slice = entry::find_slice,
        .cache_status = entry::cache_status,
        .evict_idle = entry::evict_idle,
        .begin_union = entry::begin_union,
        .add_slice = entry::add_slice,
        .end_union = entry::end_union,
    };
    return &module;
}
