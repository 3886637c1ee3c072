// The binary form of a set: a version byte, the number of words, and the words, all big-endian.
// Input comes from the client, so only canonical words are accepted.
#pragma once

#include <cstddef>
#include <span>

#include "bitmap/plwah/validate.h"
#include "extension/bitmap_type/id_set.h"

namespace plwah::id_set {

inline constexpr std::uint8_t binary_version = 1;
inline constexpr std::size_t binary_header = 1 + sizeof(Word);

inline std::size_t binary_size(Words set) {
    return binary_header + set.size_bytes();
}

// `out` has room for binary_size(set) bytes.
inline void write_binary(Words set, std::uint8_t* out, Poll poll) {
    const auto put = [&](Word word) {
        for (const unsigned shift : {24, 16, 8, 0})
            *out++ = static_cast<std::uint8_t>(word >> shift);
    };
    *out++ = binary_version;
    put(static_cast<Word>(set.size()));
    InterruptPoller poller(poll);
    for (const Word word : set) {
        put(word);
        poller.step();
    }
}

// Throws Malformed unless the bytes are exactly what write_binary gives for some set.
inline Vector<Word> read_binary(std::span<const std::uint8_t> bytes, Poll poll) {
    const auto word_at = [&](std::size_t at) {
        return Word{bytes[at]} << 24 | Word{bytes[at + 1]} << 16 | Word{bytes[at + 2]} << 8 |
               Word{bytes[at + 3]};
    };
    if (!bytes.empty() && bytes[0] != binary_version)
        throw Malformed("format version is unknown");
    if (bytes.size() < binary_header)
        throw Malformed("header is cut short");
    const std::size_t count = word_at(1);
    const std::uint64_t size = binary_header + std::uint64_t{count} * sizeof(Word);
    if (bytes.size() < size)
        throw Malformed("words are fewer than the header says");
    if (bytes.size() > size)
        throw Malformed("bytes follow the last word");

    Vector<Word> words(count);
    InterruptPoller poller(poll);
    for (std::size_t i = 0; i < count; ++i) {
        words[i] = word_at(binary_header + i * sizeof(Word));
        poller.step();
    }
    validate_words<Word>(words, member_limit, [&] { poller.step(); });
    return words;
}

} // namespace plwah::id_set
