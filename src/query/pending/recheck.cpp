#include "query/pending/recheck.h"

#include "query/filter/evaluator.h"
#include "query/pending/record_filter.h"

extern "C" {
#include "access/table.h"
}

#include <bit>

namespace plwah {

RecheckedRows::OpenTable::OpenTable(const IndexFile& index, Snapshot snapshot,
                                    AttributeMask attributes, AttributeMask listed,
                                    Counters& counters)
    : relation(pg::call([&] { return table_open(index.relation()->rd_index->indrelid, NoLock); })),
      rows(relation, snapshot, counters), keys(relation, index, attributes, listed) {}

RecheckedRows::OpenTable::~OpenTable() {
    pg::release([&] { table_close(relation, NoLock); });
}

RecheckedRows::RecheckedRows(const IndexFile& index, Snapshot snapshot, const Predicate& predicate,
                             AttributeMask wanted, Rechecks rechecks, Counters& counters)
    : index_(index), snapshot_(snapshot), predicate_(predicate), wanted_(wanted),
      rechecks_(rechecks), may_need_recheck_(predicate.may_need_recheck()), counters_(counters) {
    for (Attribute attribute = 0; attribute < index.attributes(); ++attribute)
        if (index.format().layout(attribute).size == KeyLayout::variable)
            needed_ |= mask_of(attribute);
    needed_ &= wanted | predicate.compared_attributes();
}

void RecheckedRows::find_segments(std::span<const SegmentEntry> segments) {
    for (const SegmentEntry& entry : segments)
        if ((may_need_recheck_ && rechecks_ == Rechecks::separate) ||
            (needed_ != 0 && (Segment(index_, entry).oversized() & needed_) != 0))
            segments_.push_back(entry);
}

// The rest of the condition rules out what rows it can, since each that is left costs a heap page
// and a value to put together from its TOAST chunks.
void RecheckedRows::read_segments(const BlockRange& blocks, const RowVisitor& visit) {
    for (const SegmentEntry& entry : segments_) {
        if (entry.first_heap_block >= blocks.end || entry.last_heap_block < blocks.begin)
            continue;
        SegmentReader reader(index_, entry, counters_);
        const RowSet rows =
            live_rows(reader, resolve_rechecks(reader, predicate_, wanted_, rechecks_));
        RowSet::Reader members(rows);
        for (std::optional<Row> row = members.seek(reader.row_map().first_row_from(blocks.begin));
             row; row = members.seek(*row + 1)) {
            const Tid tid = reader.row_map().seek_row(*row).tid(*row);
            if (tid.block >= blocks.end)
                break;
            pg::call([&] { read_row(tid, visit); });
        }
    }
}

void RecheckedRows::read_table(const BlockRange& blocks, const RowVisitor& visit) {
    Relation relation = table().relation;
    const BlockNumber end = pg::call([&] { return RelationGetNumberOfBlocks(relation); });
    for (Tid tid{blocks.begin, 0}; tid.block < std::min(end, blocks.end);
         tid = {tid.block + 1, 0}) {
        for (HeapTupleData& tuple : table_->rows.fetch_all(tid.block)) {
            ++tid.offset;
            if (tuple.t_data == nullptr || !table_->keys.is_indexed(&tuple))
                continue;
            ++counters_.pending_rows;
            if (blocks.contains(tid.block))
                pg::call([&] { test_tuple(tid, &tuple, visit); });
        }
    }
}

// May ereport.
bool RecheckedRows::needs_recheck(Bytes record) const {
    for (AttributeMask rest = needed_; rest != 0; rest &= rest - 1)
        if (index_.format().key_of(record, std::countr_zero(rest)).is_oversized())
            return true;
    if (!may_need_recheck_)
        return false;
    Record decoded;
    index_.format().decode(record, decoded);
    return !matches(predicate_, decoded, true);
}

RecheckedRows::OpenTable& RecheckedRows::table() {
    if (!table_) {
        const pg::InContext lasting(context_);
        table_ = pg::make<OpenTable>(index_, snapshot_, wanted_ | predicate_.attributes(),
                                     wanted_ | predicate_.listed_attributes(), counters_);
    }
    return *table_;
}

// May ereport.
void RecheckedRows::read_row(Tid tid, const RowVisitor& visit) {
    ++(may_need_recheck_ ? counters_.rechecked_rows : counters_.oversized_rows);
    if (HeapTuple tuple = table().rows.fetch(tid))
        test_tuple(tid, tuple, visit);
}

// May ereport.
void RecheckedRows::test_tuple(Tid tid, HeapTuple tuple, const RowVisitor& visit) {
    const Record& record = table_->keys.record_of(tid, tuple);
    if (!table_->keys.test(
            [&] { return matches(predicate_, record, false, table_->keys.values()); }))
        return;
    table_->encoded.clear();
    index_.format().append(record, table_->encoded);
    visit({tid, table_->encoded.bytes(), Owner::none, true});
}

} // namespace plwah
