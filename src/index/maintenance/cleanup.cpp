#include "index/maintenance/cleanup.h"

#include "index/file/free_space.h"
#include "index/file/pending_list.h"
#include "index/file/reserve.h"
#include "index/maintenance/merge.h"
#include "index/maintenance/merge_policy.h"
#include "index/maintenance/seal.h"
#include "index/maintenance/shrink.h"
#include "index/maintenance/throttle.h"
#include "index/tracking/at_commit.h"
#include "index/tracking/settle.h"
#include "pg/version.h"

namespace plwah {

namespace {

// The merges that a policy chooses, one after another. Segments that are sealed meanwhile are left
// alone, so that inserts cannot keep this going.
class MergeSeries {
  public:
    MergeSeries(const IndexFile& index, MergePolicy policy)
        : index_(index), policy_(policy), id_limit_(read_metapage(index).next_id) {}

    // The limit is lowered before each merge and restored after it. So if a merge throws for lack
    // of space, running this again tries only segments of at most half that size.
    void run() {
        for (Segments chosen = choose(); !chosen.empty(); chosen = choose()) {
            const Row largest = std::ranges::max(chosen, {}, &SegmentEntry::rows).rows;
            const Row allowed = std::exchange(max_rows_, largest / 2);
            merge_segments(index_, ids_of(chosen), IfBusy::wait);
            max_rows_ = allowed;
        }
    }

  private:
    Segments choose() const {
        return read_consistently(index_, [&](Manifest manifest) {
            std::erase_if(manifest.segments, [&](const SegmentEntry& entry) {
                return entry.origin >= id_limit_ || entry.rows > max_rows_;
            });
            return policy_(index_, manifest.segments);
        });
    }

    const IndexFile& index_;
    MergePolicy policy_;
    Owner id_limit_;
    Row max_rows_ = max_segment_rows;
};

// Work that failed may have filled the disk, so its pages are truncated away if possible, and
// otherwise recorded as free. Exceeding temp_file_limit does not mean that the disk is full.
void release_failed_work(const IndexFile& index, Relation table, const pg::OutOfSpace& failure) {
    if (failure.sqlstate != ERRCODE_CONFIGURATION_LIMIT_EXCEEDED && pg::may_truncate(table))
        truncate_free_pages(index, 0);
    sweep_for_free_pages(index, 0, index.blocks());
}

// Work that VACUUM can do without.
class OptionalWork {
  public:
    OptionalWork(const IndexFile& index, Relation table) : index_(index), table_(table) {}

    // Returns false, after at most one WARNING for the index, if the work ran out of disk space.
    template <typename Work>
    bool run(Work&& work) {
        try {
            work();
            return true;
        } catch (const pg::OutOfSpace& failure) {
            give_up(failure);
            return false;
        }
    }

  private:
    void give_up(const pg::OutOfSpace& failure) {
        release_failed_work(index_, table_, failure);
        if (std::exchange(warned_, true))
            return;
        pg::call([&] {
            ereport(WARNING, errcode(failure.sqlstate),
                    errmsg("skipping cleanup of index \"%s\": %s", index_.name(), failure.message),
                    errdetail("Dead rows are removed all the same. The index stays larger and "
                              "slower than it could be until a VACUUM has room."));
        });
    }

    const IndexFile& index_;
    Relation table_;
    bool warned_ = false;
};

bool has_pending_rows(const IndexFile& index) {
    return read_consistently(index, [&](const Manifest& manifest) {
        return manifest.meta.pending_pages() > 1 || PendingReader(index, manifest.meta).next();
    });
}

bool merge_is_due(const IndexFile& index) {
    return read_consistently(index, [&](const Manifest& manifest) {
        return !choose_for_vacuum(index, manifest.segments).empty();
    });
}

} // namespace

void clean_up(const IndexFile& index, Relation table, bool removed_rows) {
    OptionalWork optional(index, table);
    if (removed_rows || has_pending_rows(index) || merge_is_due(index)) {
        // This comes first, so that the seal and the merges can reuse leaked pages.
        reclaim_free_pages(index);
        optional.run([&] { seal_all(index); });
        for (MergeSeries merges(index, choose_for_vacuum); !optional.run([&] { merges.run(); });) {
        }
        forget_failed_attempts(index);
        trim_reserve(index);
    }
    optional.run([&] { fill_reserve(index); });
    optional.run([&] { settle(index, table); });
}

void compact(const IndexFile& index, Relation table) {
    reclaim_free_pages(index);
    try {
        seal_all(index);
        MergeSeries(index, choose_for_compaction).run();
        for (const SegmentEntry& segment : outdated_segments(index))
            merge_segments(index, {segment.id}, IfBusy::wait);
        forget_failed_attempts(index);
        trim_reserve(index);
        fill_reserve(index);
        if (pg::may_truncate(table))
            shrink_file(index);
        settle_all_at_commit(index);
    } catch (const pg::OutOfSpace& failure) {
        release_failed_work(index, table, failure);
        throw;
    }
}

} // namespace plwah
