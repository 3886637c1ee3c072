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
using Rank = std::uint32_t;
using Keys = std::vector<PlwahGpuKey>;
using Ranges = std::vector<PlwahGpuRanks>;

inline const Ranges all_ranks = {{0, ~Rank{0}}};

inline const Module& load_module(const char* path = std::getenv("PLWAH_GPU_MODULE")) {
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
        wait().call(&Module::reset, memory);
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

    Gpu& wait() {
        for (bool is_idle = false; !is_idle;)
            call(&Module::poll, &is_idle);
        return *this;
    }

    Gpu& add_piece(Rank rank, Row first_row, Row end_row, std::span<const Word> words) {
        return call(&Module::add_piece, rank, first_row, end_row, 32, words.data(),
                    words.size_bytes());
    }

    Gpu& add_piece(Rank rank, Row first_row, Row end_row, std::span<const std::uint16_t> words) {
        return call(&Module::add_piece, rank, first_row, end_row, 16, words.data(),
                    words.size_bytes());
    }

    // Gives the slice a key that no other has had.
    PlwahGpuKey end_slice() {
        PlwahGpuKey key{};
        ++slices_;
        key.parts[slices_ % std::size(key.parts)] = 1 + slices_ / std::size(key.parts);
        std::uint64_t bytes = 0;
        call(&Module::end_slice, &key, &bytes);
        return key;
    }

    bool has(const PlwahGpuKey& key) {
        bool found = false;
        call(&Module::find_slice, &key, &found);
        return found;
    }

    PlwahGpuCacheStatus cache() {
        PlwahGpuCacheStatus status{};
        call(&Module::cache_status, &status);
        return status;
    }

    Gpu& begin_union(Row universe, const Ranges& ranges = all_ranks) {
        return call(&Module::begin_union, universe, ranges.data(), ranges.size());
    }

    Gpu& add_slice(const PlwahGpuKey& key) { return call(&Module::add_slice, &key); }
    Gpu& end_union() { return call(&Module::end_union, &words_read_); }
    std::uint64_t words_read() const { return words_read_; } // by the last union

    Gpu& unite(Row universe, const Keys& slices, const Ranges& ranges = all_ranks) {
        begin_union(universe, ranges);
        for (const PlwahGpuKey& key : slices)
            add_slice(key);
        return end_union();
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
    std::uint64_t slices_ = 0;
    std::uint64_t words_read_ = 0;
};

} // namespace plwah::test
