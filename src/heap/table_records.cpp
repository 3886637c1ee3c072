#include "heap/table_records.h"

#include "index/file/key.h"

extern "C" {
#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
}

namespace plwah {

namespace {

struct HeapRecordScan {
    const std::function<void(const Record&)>& visit;
    RecordMaker maker;
    pg::Context row_context{"plwah heap record"};
    MemoryContext visitor_context = CurrentMemoryContext;

    static void add_row(Relation /*index*/, ItemPointer tid, Datum* values, bool* nulls,
                        bool /*is_alive*/, void* argument) {
        auto& self = *static_cast<HeapRecordScan*>(argument);
        pg::entry([&] {
            self.row_context.reset();
            const pg::InContext for_keys(self.row_context.get());
            const Record& record = self.maker.make(*tid, values, nulls);
            const pg::InContext for_visitor(self.visitor_context);
            pg::call([&] { self.visit(record); });
        });
    }
};

// Replaces the index expressions that are not wanted by NULL constants. May ereport.
void drop_expressions(IndexInfo* info, AttributeMask wanted) {
    int position = 0;
    for (int attribute = 0; attribute < info->ii_NumIndexAttrs; ++attribute) {
        if (info->ii_IndexAttrNumbers[attribute] != InvalidAttrNumber)
            continue;
        void*& expression = lfirst(list_nth_cell(info->ii_Expressions, position++));
        if ((wanted & mask_of(attribute)) == 0)
            expression = makeNullConst(exprType(static_cast<Node*>(expression)), -1, InvalidOid);
    }
}

} // namespace

// The table is scanned as for a concurrent build. That returns just the rows that the snapshot
// sees, each with the TID of its HOT chain's root, which is the TID that the index has.
BlockNumber scan_heap_records(const IndexFile& index, AttributeMask wanted, Snapshot snapshot,
                              BlockNumber first, BlockNumber count,
                              const std::function<void(const Record&)>& visit) {
    HeapRecordScan state{visit, RecordMaker(index)};
    const pg::ScratchContext scratch("plwah heap scan");
    return pg::call([&] {
        Relation table = table_open(index.relation()->rd_index->indrelid, NoLock);
        const BlockNumber blocks = RelationGetNumberOfBlocks(table);
        count = std::min(count, blocks - std::min(first, blocks));
        if (count > 0) {
            IndexInfo* const info = BuildIndexInfo(index.relation());
            info->ii_Concurrent = true;
            drop_expressions(info, wanted);
            TableScanDesc scan = table_beginscan_strat(table, snapshot, 0, nullptr, true, false);
            if (count < blocks)
                heap_setscanlimits(scan, first, count);
            table_index_build_scan(table, index.relation(), info, true, false,
                                   HeapRecordScan::add_row, &state, scan);
        }
        table_close(table, NoLock);
        return count;
    });
}

} // namespace plwah
