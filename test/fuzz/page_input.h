// What the targets for page decoders share. A decoder may refuse its input by throwing Malformed;
// whatever it accepts must have the properties that its callers rely on.
#pragma once

#include <cstdint>
#include <cstdlib>

#include "index/format/format.h"

namespace plwah::fuzz {

inline void expect(bool holds) {
    if (!holds)
        std::abort();
}

inline bool lies_within(Bytes part, Bytes whole) {
    return part.empty() || (part.data() >= whole.data() &&
                            part.data() + part.size() <= whole.data() + whole.size());
}

inline std::size_t offset_in(Bytes part, Bytes whole) {
    return static_cast<std::size_t>(part.data() - whole.data());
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

inline int decode_input(const std::uint8_t* data, std::size_t size, void (*decode)(Bytes)) {
    if (size <= page_capacity)
        accepts([&] { decode(std::as_bytes(std::span(data, size))); });
    return 0;
}

} // namespace plwah::fuzz
