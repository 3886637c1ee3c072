// Strings of bits. Bit i is bit i % 8 of byte i / 8, and a field has its lowest bit first.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace plwah {

inline constexpr unsigned max_field_bits = 56;

constexpr std::uint64_t low_bits(unsigned count) {
    return (std::uint64_t{1} << count) - 1;
}

constexpr std::uint64_t little_endian(std::uint64_t word) {
    return std::endian::native == std::endian::little ? word : __builtin_bswap64(word);
}

class BitView {
  public:
    explicit BitView(std::span<const std::byte> bytes) : bytes_(bytes) {}

    std::uint64_t size() const { return std::uint64_t{bytes_.size()} * 8; }

    // Any position is safe: bits past the end are zeros.
    [[gnu::always_inline]] std::uint64_t field(std::uint64_t at,
                                               unsigned bits = max_field_bits) const {
        std::uint64_t word;
        if (at / 8 + sizeof word <= bytes_.size()) [[likely]]
            std::memcpy(&word, bytes_.data() + at / 8, sizeof word);
        else
            word = little_endian(last_bytes(bytes_, at / 8));
        return (little_endian(word) >> at % 8) & low_bits(bits);
    }

  private:
    [[gnu::pure, gnu::noinline]] static std::uint64_t last_bytes(std::span<const std::byte> bytes,
                                                                 std::uint64_t first) {
        std::uint64_t word = 0;
        for (std::uint64_t at = bytes.size(); at > first; --at)
            word = word << 8 | std::to_integer<std::uint64_t>(bytes[at - 1]);
        return word;
    }

    std::span<const std::byte> bytes_;
};

// Appends to memory that has eight bytes to spare after the last bit.
class BitWriter {
  public:
    explicit BitWriter(std::byte* out) : out_(out) {}

    // The value has at most so many bits, and those are at most max_field_bits.
    [[gnu::always_inline]] void put(std::uint64_t value, unsigned bits) {
        pending_ |= value << size_ % 8;
        const std::uint64_t word = little_endian(pending_);
        std::memcpy(out_ + size_ / 8, &word, sizeof word);
        pending_ >>= (size_ % 8 + bits) / 8 * 8;
        size_ += bits;
    }

    [[gnu::always_inline]] void put_zeros(std::uint64_t count) {
        for (; count > max_field_bits; count -= max_field_bits)
            put(0, max_field_bits);
        put(0, count);
    }

    // So many zeros, then a one.
    [[gnu::always_inline]] void put_unary(std::uint64_t zeros) {
        for (; zeros >= max_field_bits; zeros -= max_field_bits)
            put(0, max_field_bits);
        put(std::uint64_t{1} << zeros, zeros + 1);
    }

    std::uint64_t size() const { return size_; }

  private:
    std::byte* out_;
    std::uint64_t size_ = 0;
    std::uint64_t pending_ = 0; // the bits of the last, incomplete byte
};

} // namespace plwah
