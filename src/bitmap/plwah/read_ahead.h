// A loop for stores to addresses that are themselves loaded. What `use` stores must not be what a
// later `load` reads.
#pragma once

#include <cstddef>

namespace plwah {

// Calls use(load(i)) for each i below size, loading four before it uses any. Where `use` stores to
// an address that depends on the value, some CPUs hold back later loads until that address is
// known.
template <typename Load, typename Use>
[[gnu::always_inline]] inline void for_each_read_ahead(std::size_t size, Load load, Use use) {
    std::size_t i = 0;
    for (; i + 4 <= size; i += 4) {
        const auto first = load(i);
        const auto second = load(i + 1);
        const auto third = load(i + 2);
        const auto fourth = load(i + 3);
        use(first);
        use(second);
        use(third);
        use(fourth);
    }
    for (; i < size; ++i)
        use(load(i));
}

} // namespace plwah
