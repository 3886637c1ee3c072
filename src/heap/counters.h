// The heap's share of what EXPLAIN ANALYZE reports; see query/counters.h.
#pragma once

#include <cstdint>

namespace plwah {

struct HeapCounters {
    std::uint64_t heap_pages = 0;
    std::uint64_t heap_rows = 0;        // of candidate lists
    std::uint64_t segments_settled = 0; // change tracking vouched for their rows
};

} // namespace plwah
