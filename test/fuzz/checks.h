// What all the targets share. Code under test may refuse its input by throwing Malformed; whatever
// it accepts must have the properties that its callers rely on.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <span>
#include <vector>

#include "base/malformed.h"
#include "bitmap/plwah/words.h"

namespace plwah::fuzz {

using Rows = std::vector<Row>;

inline void expect(bool holds) {
    if (!holds)
        std::abort();
}

// Returns whether the work got through without a refusal.
template <typename Work>
bool accepts(Work work) {
    try {
        work();
        return true;
    } catch (const Malformed&) {
        return false;
    }
}

template <typename Work>
auto unless_malformed(Work work) {
    std::optional<decltype(work())> result;
    accepts([&] { result = work(); });
    return result;
}

// For code that lets its caller interrupt it.
inline void keep_going() {}

template <typename Reader>
Rows read_all(Reader reader) {
    Rows rows;
    Rows batch(200);
    while (const std::size_t size = reader.read(batch))
        rows.insert(rows.end(), batch.data(), batch.data() + size);
    return rows;
}

// For an input that begins with a header, which says how to take the rest.
template <typename Header>
int check_input(const std::uint8_t* data, std::size_t size,
                void (*check)(const Header&, std::span<const std::byte>)) {
    if (Header header{}; size >= sizeof header) {
        std::memcpy(&header, data, sizeof header);
        check(header, std::as_bytes(std::span(data, size).subspan(sizeof header)));
    }
    return 0;
}

} // namespace plwah::fuzz
