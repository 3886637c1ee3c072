// The module that the environment variable PLWAH_GPU_MODULE names, with its device open.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <span>
#include <stdexcept>
#include <vector>

#include <dlfcn.h>

#include "../../cuda/interface.h"
#include "bitmap/plwah/words.h"

namespace plwah::test {

using Module = PlwahGpuModule;
using Word = std::uint32_t;
using Words = std::vector<Word>;
using L = Layout<Word>;

inline const Module& load_module() {
    const char* const path = std::getenv("PLWAH_GPU_MODULE");
    if (path == nullptr)
        throw std::runtime_error("PLWAH_GPU_MODULE is not set");
    void* const library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void* const symbol = library != nullptr ? dlsym(library, "plwah_gpu_module") : nullptr;
    if (symbol == nullptr)
        throw std::runtime_error(dlerror());
    return *reinterpret_cast<decltype(&plwah_gpu_module)>(symbol)();
}

struct GpuError : std::runtime_error {
    GpuError(PlwahGpuStatus cause, const char* message) : runtime_error(message), status(cause) {}
    PlwahGpuStatus status;
};

class Gpu {
  public:
    static constexpr std::uint64_t ample_memory = std::uint64_t{1} << 30;

    explicit Gpu(std::uint64_t memory = ample_memory) {
        check(module_.open(&context_));
        call(&Module::reset, memory);
    }
    ~Gpu() { module_.close(context_); }
    Gpu(const Gpu&) = delete;
    Gpu& operator=(const Gpu&) = delete;

    const char* name() const { return module_.device_name(context_); }

    template <typename Function, typename... Arguments>
    Gpu& call(Function Module::*function, Arguments... arguments) {
        check((module_.*function)(context_, arguments...));
        return *this;
    }

    Gpu& push(std::span<const Word> words) {
        return call(&Module::push, words.data(), words.size());
    }

    Gpu& add_piece(Row first_row, Row end_row, std::span<const Word> words) {
        return call(&Module::add_piece, first_row, end_row, 32, words.data(), words.size_bytes());
    }

    Gpu& add_piece(Row first_row, Row end_row, std::span<const std::uint16_t> words) {
        return call(&Module::add_piece, first_row, end_row, 16, words.data(), words.size_bytes());
    }

    Words pop() {
        std::uint64_t size = 0;
        call(&Module::size, &size);
        Words words(size);
        call(&Module::pop, words.data(), size);
        return words;
    }

    std::uint64_t count() {
        std::uint64_t members = 0;
        call(&Module::count, &members);
        return members;
    }

  private:
    void check(PlwahGpuStatus status) const {
        if (status != PLWAH_GPU_OK)
            throw GpuError(status, module_.last_error());
    }

    const Module& module_ = load_module();
    PlwahGpuContext* context_ = nullptr;
};

} // namespace plwah::test
