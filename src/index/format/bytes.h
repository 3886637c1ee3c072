// Bounds-checked access to bytes that came from a page. A page may be corrupt, so every length and
// offset in it is checked before it steers a loop or an access; a failed check throws Malformed.
#pragma once

#include "base/malformed.h"
#include "base/memory.h"

#include <cstddef>
#include <cstring>
#include <span>

namespace plwah {

using Bytes = std::span<const std::byte>;

// The alignment must be a power of two.
constexpr std::size_t align_up(std::size_t size, std::size_t alignment) {
    return (size + alignment - 1) & ~(alignment - 1);
}

// `fault` is a string literal that says what is wrong if the condition does not hold.
inline void require(bool holds, const char* fault) {
    if (!holds) [[unlikely]]
        throw Malformed(fault);
}

inline Bytes slice(Bytes bytes, std::size_t offset, std::size_t size) {
    require(offset <= bytes.size() && size <= bytes.size() - offset,
            "a field reaches past the end of its data");
    return bytes.subspan(offset, size);
}

template <typename T>
T load(Bytes bytes, std::size_t offset = 0) {
    T value;
    std::memcpy(&value, slice(bytes, offset, sizeof(T)).data(), sizeof(T));
    return value;
}

template <typename T>
Bytes bytes_of(const T& value) {
    static_assert(std::has_unique_object_representations_v<T>, "padding would reach the disk");
    return std::as_bytes(std::span(&value, 1));
}

inline bool same_bytes(Bytes a, Bytes b) {
    return a.size() == b.size() && (a.empty() || std::memcmp(a.data(), b.data(), a.size()) == 0);
}

// A growable array of bytes that starts at an 8-byte boundary. Growing invalidates what points into
// it.
class ByteBuffer {
  public:
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    Bytes bytes() const { return {storage_.data(), size_}; }
    void clear() { size_ = 0; }
    void truncate(std::size_t size) { size_ = size; }

    // Adds bytes for the caller to fill.
    std::byte* extend(std::size_t size) {
        if (storage_.size() - size_ < size) [[unlikely]]
            grow(size_ + size);
        size_ += size;
        return storage_.data() + size_ - size;
    }
    void append(Bytes bytes) {
        if (!bytes.empty())
            std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
    }
    void assign(Bytes bytes) {
        clear();
        append(bytes);
    }
    void pad_to(std::size_t alignment) {
        while ((size_ & (alignment - 1)) != 0)
            *extend(1) = std::byte{0};
    }

  private:
    void grow(std::size_t size) {
        decltype(storage_) larger(storage_.get_allocator());
        larger.resize(size < 2 * storage_.size() ? 2 * storage_.size() : align_up(size, 64));
        if (size_ > 0)
            std::memcpy(larger.data(), storage_.data(), size_);
        storage_.swap(larger);
    }

    Vector<std::byte> storage_;
    std::size_t size_ = 0;
};

} // namespace plwah
