#include "am/table_scan.h"

#include "index/file/key.h"

extern "C" {
#include "access/tableam.h"
#include "commands/progress.h"
#include "utils/backend_progress.h"
}

namespace plwah::am {

static_assert(initializing == PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE);

namespace {

// Collects the rows of one heap block and sorts them. They can arrive out of order because a
// heap-only tuple is reported with the TID of its chain's root.
class BlockGatherer {
  public:
    BlockGatherer(const IndexFile& index, const std::function<void(const RecordBuffer&)>& visit)
        : visit_(visit), maker_(index), block_(index.format()), row_context_("plwah build row") {}

    static void add_row(Relation /*relation*/, ItemPointer tid, Datum* values, bool* nulls,
                        bool /*is_alive*/, void* self) {
        pg::entry([&] { static_cast<BlockGatherer*>(self)->add(*tid, values, nulls); });
    }

    void end_block() {
        if (block_.size() == 0)
            return;
        row_context_.reset();
        block_.sort();
        visit_(block_);
        block_.clear();
    }

  private:
    void add(const ItemPointerData& tid, const Datum* values, const bool* nulls) {
        if (block_.size() > 0 && tid_of(tid).block != block_.tid(0).block)
            end_block();
        const pg::InContext current(row_context_.get());
        block_.add(maker_.make(tid, values, nulls));
    }

    const std::function<void(const RecordBuffer&)>& visit_;
    RecordMaker maker_;
    RecordBuffer block_;
    pg::Context row_context_;
};

} // namespace

void report_phase(BuildPhase phase) {
    pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, phase);
}

double scan_table(const IndexFile& index, const TableScan& scan,
                  const std::function<void(const RecordBuffer&)>& visit) {
    BlockGatherer gatherer(index, visit);
    const double rows = pg::call([&] {
        const bool allow_sync = false; // a synchronized scan would start in the middle
        const bool report_blocks = scan.blocks == InvalidBlockNumber;
        return table_index_build_range_scan(scan.table, index.relation(), scan.info, allow_sync,
                                            false, report_blocks, scan.first_block, scan.blocks,
                                            BlockGatherer::add_row, &gatherer, nullptr);
    });
    gatherer.end_block();
    return rows;
}

char* build_phase_name(int64 phase) {
    switch (phase) {
    case initializing:
        return const_cast<char*>("initializing");
    case scanning_table:
        return const_cast<char*>("scanning table");
    case writing_segment:
        return const_cast<char*>("writing segment");
    default:
        return nullptr;
    }
}

} // namespace plwah::am
