// Offers a segment predicate to the GPU. Without an answer the caller computes it on the CPU. An
// answer is exactly the CPU's, and no failure of the device or the module becomes an error.
#pragma once

#include "query/predicate/segment_predicate.h"

namespace plwah::gpu {

// About how many nanoseconds the CPU would take for a whole segment.
using TimeOnCpu = double (*)(SegmentReader& reader, const SegmentPredicate& resolved);

// The rows numbered [begin, end) that are selected and not dead.
std::optional<RowSet> live_rows(SegmentReader& reader, const SegmentPredicate& resolved, Row begin,
                                Row end, TimeOnCpu time_on_cpu);

// Those of the whole segment, left on the device in case their number is not enough.
struct CountedRows {
    Row count;
    std::uint64_t ticket;
};

std::optional<CountedRows> count_live_rows(SegmentReader& reader, const SegmentPredicate& resolved,
                                           TimeOnCpu time_on_cpu);

// Has no answer if the device has been used since.
std::optional<RowSet> fetch_rows(SegmentReader& reader, const CountedRows& counted);

} // namespace plwah::gpu
