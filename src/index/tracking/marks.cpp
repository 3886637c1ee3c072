#include "index/tracking/marks.h"

namespace plwah {

PageLink first_unread_marks(const LedgerHeader& ledger, const Metapage& meta) {
    require(ledger.marks_from.owner <= meta.pending_tail.owner,
            "the ledger is ahead of the pending list");
    return ledger.marks_from.owner > meta.pending_head.owner ? ledger.marks_from
                                                             : meta.pending_head;
}

Vector<Tid> read_marks(const IndexFile& index, const Metapage& meta, PageLink& from, Owner until) {
    Vector<Tid> marks;
    for (PendingReader reader(index, meta, {from}); reader.next_page();) {
        if (!reader.continues_record())
            from = reader.page();
        if (reader.page().owner >= until)
            break;
        while (reader.next_entry())
            if (reader.is_mark())
                marks.push_back(reader.tid());
    }
    std::ranges::sort(marks, {},
                      [](Tid tid) { return std::uint64_t{tid.block} << 16 | tid.offset; });
    return marks;
}

RowSet rows_with_tids(const Segment& segment, std::span<const Tid> tids) {
    const SegmentEntry& entry = segment.entry();
    auto tid = std::ranges::lower_bound(tids, entry.first_heap_block, {}, &Tid::block);
    const auto end = std::ranges::upper_bound(tids, entry.last_heap_block, {}, &Tid::block);
    RowSet rows = segment.no_rows();
    if (tid >= end)
        return rows;

    RowMapCursor row_map = segment.row_map();
    Vector<Row> found;
    while (tid != end) {
        pg::check_interrupts();
        const BlockRows& block = row_map.seek_row(row_map.first_row_from(tid->block));
        require(block.block >= tid->block, "the row map's heap blocks do not ascend");
        tid = std::lower_bound(tid, end, Tid{block.block, 0});
        auto offset = block.offsets.begin();
        for (; tid != end && tid->block == block.block; ++tid) {
            offset = std::lower_bound(offset, block.offsets.end(), tid->offset);
            for (; offset != block.offsets.end() && *offset == tid->offset; ++offset)
                found.push_back(block.first + (offset - block.offsets.begin()));
        }
    }
    rows.add(found);
    return rows;
}

} // namespace plwah
