// interface.h, over the algorithms. This is the only translation unit, because Thrust takes long to
// compile; nvcc builds it for devices, and a host compiler for OpenMP.
#include <cstdio>
#include <exception>
#include <new>
#include <optional>
#include <vector>

#include "bitmap/piece_words.h"
#include "combine.cuh"
#include "decompress.cuh"
#include "extended.cuh"
#include "interface.h"
#include "union.cuh"

using namespace plwah;
using namespace plwah::gpu;

struct PlwahGpuContext {
    Device device;
    Lanes lanes = Union::make_lanes(device.system());
    std::vector<Words> stack;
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

    Union& current_union() {
        expect(open_union.has_value(), PLWAH_GPU_MISUSED, "no union has begun");
        return *open_union;
    }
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

template <typename Body>
Status on_device(Body body) noexcept {
    const BlockedSignals blocked;
    return catching(body);
}

namespace entry {

const char* last_error() {
    return error_message;
}

Status open(Context** context) {
    return on_device([&] { *context = new Context; });
}

void close(Context* context) {
    on_device([&] { delete context; });
}

const char* device_name(Context* c) {
    return c->device.system().name();
}

Status reset(Context* c, uint64_t memory_limit) {
    return on_device([&] {
        c->open_union.reset();
        c->stack.clear();
        c->device.set_limit(memory_limit);
    });
}

Status push(Context* c, const Word* words, uint64_t size) {
    return on_device([&] {
        const Words& array = c->stack.emplace_back(c->device, size);
        if (size > 0)
            c->device.system().upload(array.view().data, words, array.bytes());
    });
}

Status size(Context* c, uint64_t* size) {
    return catching([&] { *size = c->top().size; });
}

Status pop(Context* c, Word* words, uint64_t size) {
    return on_device([&] {
        const Words array = c->take();
        expect(size == array.view().size, PLWAH_GPU_MISUSED, "the array has another size");
        if (size > 0)
            c->device.system().download(words, array.view().data, array.bytes());
    });
}

Status extend(Context* c, uint64_t bits) {
    return on_device([&] { c->replace_top(gpu::extend(c->device, c->top(), bits)); });
}

Status compress(Context* c) {
    return on_device([&] { c->replace_top(gpu::compress(c->device, {c->top()})); });
}

Status decompress(Context* c, uint64_t groups) {
    return on_device([&] { c->replace_top(gpu::decompress(c->device, c->top(), groups)); });
}

Status to_wah(Context* c) {
    return on_device([&] { c->replace_top(gpu::to_wah(c->device, c->top())); });
}

Status combine_wah(Context* c, PlwahGpuOp op) {
    return on_device([&] {
        const Words right = c->take();
        c->replace_top(gpu::combine_wah(c->device, op, c->top(), right.view()));
    });
}

Status push_range(Context* c, Row universe, Row begin, Row end) {
    return on_device([&] { c->stack.push_back(row_range(c->device, universe, begin, end)); });
}

Status combine(Context* c, PlwahGpuOp op) {
    return on_device([&] {
        const Words right = c->take();
        combine_into(c->device, op, c->top(), right.view());
    });
}

Status count(Context* c, uint64_t* members) {
    return on_device([&] { *members = count_groups(c->device, c->top()); });
}

Status begin_union(Context* c, Row universe) {
    return on_device([&] {
        expect(!c->open_union, PLWAH_GPU_MISUSED, "a union has already begun");
        c->open_union.emplace(c->device, c->lanes, universe);
    });
}

// There may be a piece for every row, so signals are blocked only when a batch is sent.
Status add_piece(Context* c, Row first_row, Row end_row, uint32_t word_bits, const void* words,
                 uint64_t bytes) {
    return catching([&] {
        Union& to = c->current_union();
        const std::span piece_bytes(static_cast<const std::byte*>(words), bytes);
        expect(word_bits == 16 || word_bits == 32, PLWAH_GPU_MISUSED, "words have an unknown size");
        if (word_bits == 16)
            to.add(words_of<ShortWord>({Codec::plwah16, first_row, end_row, piece_bytes},
                                       to.universe()));
        else
            to.add(
                words_of<Word>({Codec::plwah32, first_row, end_row, piece_bytes}, to.universe()));
    });
}

Status end_union(Context* c) {
    return on_device([&] {
        c->stack.push_back(c->current_union().finish());
        c->open_union.reset();
    });
}

} // namespace entry
} // namespace

const PlwahGpuModule* plwah_gpu_module() {
    static const PlwahGpuModule module = {
        .version = PLWAH_GPU_VERSION,
        .last_error = entry::last_error,
        .open = entry::open,
        .close = entry::close,
        .device_name = entry::device_name,
        .reset = entry::reset,
        .push = entry::push,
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
        .begin_union = entry::begin_union,
        .add_piece = entry::add_piece,
        .end_union = entry::end_union,
    };
    return &module;
}
