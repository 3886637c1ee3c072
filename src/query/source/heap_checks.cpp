#include "query/source/heap_checks.h"

#include "query/source/block_cursor.h"

namespace plwah {

namespace {

// With fewer rows than one in this many blocks, asking about each row is the quicker way.
constexpr std::uint64_t blocks_per_sparse_row = 16;

void add_by_row(RowSet& needs_heap_check, SegmentReader& reader, const RowSet& rows,
                pg::VisibilityMap& map) {
    for (BlockCursor cursor(rows, reader.row_map()); cursor.block() != no_block;) {
        const BlockNumber block = cursor.block();
        const bool all_visible = map.find(true, block, block + 1) == block;
        cursor.take([&](Row row, std::uint16_t /*offset*/) {
            if (!all_visible)
                needs_heap_check.add(std::span(&row, 1));
        });
    }
}

void add_by_block(RowSet& needs_heap_check, SegmentReader& reader, BlockNumber block,
                  BlockNumber end, pg::VisibilityMap& map) {
    while (block < end) {
        const BlockNumber visible = map.find(true, block + 1, end);
        const Row first_row = reader.row_map().first_row_from(block);
        const Row end_row = reader.row_map().first_row_from(visible);
        if (first_row < end_row)
            needs_heap_check.add_range(first_row, end_row);
        block = map.find(false, visible, end);
    }
}

} // namespace

RowSet rows_needing_heap_check(SegmentReader& reader, RowSubset& subset, Visibility& visibility,
                               pg::VisibilityMap& map) {
    const SegmentEntry& entry = reader.segment().entry();
    const BlockNumber end = entry.last_heap_block + 1;
    RowSet needs_heap_check = reader.segment().no_rows();
    const BlockNumber first = map.find(false, entry.first_heap_block, end);
    if (first == end)
        return needs_heap_check;

    std::optional<SettledRows> settled =
        visibility.settled_rows(reader.segment(), subset.max_rows());
    if (settled) {
        subset.remove(reader, settled->gone);
        if (settled->unsettled.empty())
            return needs_heap_check;
        settled->unsettled.intersect(subset.rows(reader));
    }
    const Row most = settled ? settled->unsettled.count() : subset.max_rows();
    if (most * blocks_per_sparse_row < end - first) {
        add_by_row(needs_heap_check, reader, settled ? settled->unsettled : subset.rows(reader),
                   map);
        return needs_heap_check;
    }
    add_by_block(needs_heap_check, reader, first, end, map);
    if (settled)
        needs_heap_check.intersect(settled->unsettled);
    else if (!needs_heap_check.empty())
        subset.filter(reader, needs_heap_check);
    return needs_heap_check;
}

} // namespace plwah
