// What the targets for page decoders share.
#pragma once

#include <cstdint>

#include "checks.h"
#include "index/format/format.h"

namespace plwah::fuzz {

inline bool lies_within(Bytes part, Bytes whole) {
    return part.empty() || (part.data() >= whole.data() &&
                            part.data() + part.size() <= whole.data() + whole.size());
}

inline std::size_t offset_in(Bytes part, Bytes whole) {
    return static_cast<std::size_t>(part.data() - whole.data());
}

inline int decode_input(const std::uint8_t* data, std::size_t size, void (*decode)(Bytes)) {
    if (size <= page_capacity)
        accepts([&] { decode(std::as_bytes(std::span(data, size))); });
    return 0;
}

} // namespace plwah::fuzz
