#include "am/default_class.h"
#include "am/parallel_build.h"
#include "am/table_scan.h"
#include "index/file/metapage.h"
#include "index/file/publish.h"
#include "index/file/reserve.h"
#include "index/tracking/at_commit.h"
#include "index/tracking/trigger.h"
#include "index/write/segment_builder.h"
#include "pg/test_point.h"

extern "C" {
#include "commands/progress.h"
#include "utils/backend_progress.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/typcache.h"
}

namespace plwah::am {

namespace {

// Arrays and composite types have a class even if their parts have no order, and then no INSERT of
// a value could succeed. An index that exists already can still be rebuilt. May ereport.
void refuse_keys_without_order(const IndexFile& index, const IndexInfo* info) {
    Relation relation = index.relation();
    if (IsBinaryUpgrade ||
        (relation->rd_createSubid == InvalidSubTransactionId && !info->ii_Concurrent))
        return;
    for (int column = 0; column < IndexRelationGetNumberOfKeyAttributes(relation); ++column) {
        const FormData_pg_attribute& key = *TupleDescAttr(RelationGetDescr(relation), column);
        const Oid compare = index.support_function(column, compare_function);
        if ((compare == F_BTARRAYCMP || compare == F_BTRECORDCMP) &&
            !OidIsValid(lookup_type_cache(key.atttypid, TYPECACHE_CMP_PROC)->cmp_proc))
            ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                    errmsg("could not identify a comparison function for type %s",
                           format_type_be(key.atttypid)),
                    errdetail("Index \"%s\" has to put the values of column \"%s\" in order.",
                              index.name(), NameStr(key.attname)),
                    errhint("Put the column in INCLUDE, or index an expression of it."));
    }
}

IndexBuildResult build_serially(const IndexFile& index, Relation table, IndexInfo* info) {
    std::optional<SegmentBuilder> segment;
    const auto end_segment = [&] {
        report_phase(writing_segment);
        const SegmentEntry entry = segment->finish();
        pg::test_point("build-written");
        publish(index, {.added = entry});
        pg::test_point("build-published");
        segment.reset();
    };

    int64 rows = 0;
    const double table_rows = scan_table(index, {table, info}, [&](const RecordBuffer& block) {
        if (segment && !segment->accepts(block)) {
            end_segment();
            report_phase(scanning_table);
        }
        (segment ? *segment : segment.emplace(index, pg::maintenance_memory())).add(block);
        rows += static_cast<int64>(block.size());
        pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, rows);
    });
    pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL, rows);
    if (segment)
        end_segment();
    return {table_rows, static_cast<double>(rows)};
}

} // namespace

IndexBuildResult* build(Relation heap, Relation relation, IndexInfo* info) {
    auto* const result = static_cast<IndexBuildResult*>(palloc(sizeof(IndexBuildResult)));
    warn_of_borrowed_classes(relation);
    const int workers = plan_build_workers(heap, relation);
    *result = pg::entry([&] {
        const IndexFile index(relation);
        if (index.blocks() != 0)
            PLWAH_ERROR(errmsg_internal("index \"%s\" already contains data", index.name()));
        // Elements that have no order are refused now, rather than by the first INSERT.
        for (AttributeMask rest = index.element_attributes(); rest != 0; rest &= rest - 1)
            pg::call([&] { own_compare_function(index, std::countr_zero(rest)); });
        pg::call([&] { refuse_keys_without_order(index, info); });
        create_empty_index(index, MAIN_FORKNUM);

        const pg::ScratchContext scratch("plwah build");
        report_phase(scanning_table);
        std::optional<IndexBuildResult> built;
        if (workers > 0)
            built = build_in_parallel(index, heap, info, workers);
        if (!built)
            built = build_serially(index, heap, info);
        fill_reserve(index);
        if (may_be_tracked(heap))
            settle_all_at_commit(index);
        return *built;
    });
    return result;
}

void build_empty(Relation relation) {
    pg::entry([&] { create_empty_index(IndexFile(relation), INIT_FORKNUM); });
}

} // namespace plwah::am
