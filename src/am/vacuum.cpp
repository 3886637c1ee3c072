#include "am/callbacks.h"
#include "index/file/free_space.h"
#include "index/file/key.h"
#include "index/maintenance/cleanup.h"
#include "index/maintenance/dead_set.h"
#include "index/tracking/at_commit.h"
#include "index/tracking/trigger.h"

extern "C" {
#include "access/table.h"
}

namespace plwah::am {

namespace {

IndexBulkDeleteResult* result_or_new(IndexBulkDeleteResult* result) {
    return result != nullptr ? result
                             : static_cast<IndexBulkDeleteResult*>(palloc0(sizeof(*result)));
}

template <typename Work>
void vacuum_index(const IndexVacuumInfo& info, IndexBulkDeleteResult& result, Work&& work) {
    pg::entry([&] {
        const pg::ScratchContext scratch("plwah vacuum");
        const IndexFile index(info.index, info.strategy);
        index.checked([&] { work(index); });

        result.num_pages = index.blocks();
        result.num_index_tuples = 0;
        for (const SegmentEntry& segment : read_manifest(index).segments)
            result.num_index_tuples += segment.live_rows();
    });
}

} // namespace

IndexBulkDeleteResult* bulk_delete(IndexVacuumInfo* info, IndexBulkDeleteResult* result,
                                   IndexBulkDeleteCallback is_dead, void* state) {
    result = result_or_new(result);
    vacuum_index(*info, *result, [&](const IndexFile& index) {
        result->tuples_removed += static_cast<double>(mark_dead_rows(index, [&](Tid tid) {
            ItemPointerData pointer = item_pointer(tid);
            return is_dead(&pointer, state);
        }));
    });
    return result;
}

// This also runs when VACUUM has found nothing to remove, which is how the index of an insert-only
// table gets its large merges.
IndexBulkDeleteResult* vacuum_cleanup(IndexVacuumInfo* info, IndexBulkDeleteResult* result) {
    Relation table = table_open(info->index->rd_index->indrelid, NoLock);
    if (info->analyze_only) {
        if (may_be_tracked(table))
            pg::entry([&] { settle_all_at_commit(IndexFile(info->index)); });
        table_close(table, NoLock);
        return result;
    }
    result = result_or_new(result);
    vacuum_index(*info, *result, [&](const IndexFile& index) {
        clean_up(index, table, result->tuples_removed > 0);
        result->pages_free = result->pages_deleted = unused_pages(index, read_manifest(index));
    });
    table_close(table, NoLock);
    return result;
}

} // namespace plwah::am
