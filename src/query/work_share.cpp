#include "query/work_share.h"

namespace plwah {

SharedWork::SharedWork(const Manifest& manifest, BlockNumber heap_blocks, BlockNumber range_blocks,
                       bool has_changed_table)
    : meta_(manifest.meta), range_blocks_(std::max<BlockNumber>(range_blocks, 1)),
      ranges_((std::max<BlockNumber>(heap_blocks, 1) - 1) / range_blocks_ + 1),
      has_changed_table_(has_changed_table), ranges_taken_{} {
    pg_atomic_init_u32(&ranges_taken_, 0);
    std::ranges::copy(manifest.segments,
                      reinterpret_cast<SegmentEntry*>(reinterpret_cast<char*>(this) + size_for(0)));
}

Manifest SharedWork::manifest() const {
    const auto* const entries =
        reinterpret_cast<const SegmentEntry*>(reinterpret_cast<const char*>(this) + size_for(0));
    return {meta_, {entries, entries + meta_.segment_count}, {}};
}

std::optional<BlockRange> SharedWork::take_range() {
    const std::uint32_t range = pg_atomic_fetch_add_u32(&ranges_taken_, 1);
    if (range >= ranges_)
        return std::nullopt;
    return BlockRange{range * range_blocks_,
                      range + 1 < ranges_ ? (range + 1) * range_blocks_ : no_block};
}

} // namespace plwah
