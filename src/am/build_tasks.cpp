#include "am/build_tasks.h"

#include "am/table_scan.h"
#include "index/write/record_columns.h"
#include "index/write/segment_writer.h"

extern "C" {
#include "catalog/index.h"
#include "commands/progress.h"
#include "utils/backend_progress.h"
}

namespace plwah::am {

namespace {

using FileUse = pg::SharedTempFile::Use;

// One buffer of a part. Its runs follow one another.
struct Spill {
    std::uint64_t rows;
    std::uint64_t elements;
    std::uint64_t bounds[max_attributes + 1];
};

pg::Owned<pg::TempFile> part_file(SharedBuild& shared, const char* kind, std::uint32_t part,
                                  FileUse use) {
    char name[32];
    snprintf(name, sizeof(name), "%s%u", kind, part);
    return pg::make<pg::SharedTempFile>(shared.files.fs, name, use);
}

Spill read_spill(pg::TempFile& keys, const TablePart& part, std::uint64_t number) {
    Spill spill;
    keys.read(part.directory + number * sizeof(Spill),
              std::as_writable_bytes(std::span(&spill, 1)));
    return spill;
}

class PartScanner {
  public:
    PartScanner(SharedBuild& shared, const IndexFile& index, std::uint32_t part)
        : shared_(shared), index_(index), part_(shared.parts()[part]),
          first_block_(block_of_part(part)), end_block_(block_of_part(part + 1)),
          done_until_(first_block_), keys_(part_file(shared, "keys", part, FileUse::create)),
          tids_(part_file(shared, "tids", part, FileUse::create)),
          buffer_(index, memory_for_keys(shared.memory)) {}

    void run(Relation table) {
        IndexInfo* const info = pg::call([&] { return BuildIndexInfo(index_.relation()); });
        info->ii_Concurrent = shared_.concurrent;
        part_.table_rows =
            scan_table(index_, {table, info, first_block_, end_block_ - first_block_},
                       [&](const RecordBuffer& block) { add(block); });
        report_progress(end_block_, 0);
        spill();
        part_.broken_hot_chain = info->ii_BrokenHotChain;
        part_.spills = spills_.size();
        part_.directory = keys_->size();
        keys_->append(std::as_bytes(std::span(spills_)));
    }

  private:
    BlockNumber block_of_part(std::uint64_t part) const {
        return shared_.table_blocks * part / shared_.part_count;
    }

    void add(const RecordBuffer& block) {
        pointers_.clear();
        buffer_.add(
            block, [&](Tid tid) { pointers_.push_back(item_pointer(tid)); }, [&] { spill(); });
        tids_->append(std::as_bytes(std::span(pointers_)));
        report_progress(block.tid(0).block + 1, block.size());
    }

    void spill() {
        Spill& spill =
            spills_.emplace_back(Spill{buffer_.rows(), buffer_.elements(), {keys_->size()}});
        part_.rows += buffer_.rows();
        const Vector<KeyRun> runs = spill_keys(index_, buffer_, *keys_);
        for (std::size_t attribute = 0; attribute < runs.size(); ++attribute)
            spill.bounds[attribute + 1] = runs[attribute].end;
    }

    // Only the leader has a progress report; it shows what all have done.
    void report_progress(BlockNumber until, std::size_t rows) {
        const auto blocks = static_cast<int32>(until - std::exchange(done_until_, until));
        pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE,
                                     pg_atomic_add_fetch_u32(&shared_.blocks_done, blocks));
        pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE,
                                     static_cast<int64>(pg_atomic_add_fetch_u64(
                                         &shared_.rows_done, static_cast<int64>(rows))));
    }

    SharedBuild& shared_;
    const IndexFile& index_;
    TablePart& part_;
    BlockNumber first_block_;
    BlockNumber end_block_;
    BlockNumber done_until_;
    pg::Owned<pg::TempFile> keys_;
    pg::Owned<pg::TempFile> tids_;
    RecordColumns buffer_;
    Vector<Spill> spills_;
    Vector<ItemPointerData> pointers_;
};

WrittenAttribute write_shared_attribute(SharedBuild& shared, const IndexFile& index,
                                        Attribute attribute) {
    Vector<pg::Owned<pg::TempFile>> files;
    Vector<KeyRun> runs;
    const Row rows = shared.segment.rows;
    auto shift = -static_cast<std::int64_t>(shared.first_row);
    for (std::uint32_t number = 0; number < shared.part_count && shift < rows; ++number) {
        const TablePart& part = shared.parts()[number];
        pg::TempFile& file = *files.emplace_back(part_file(shared, "keys", number, FileUse::open));
        for (std::uint64_t at = 0; at < part.spills && shift < rows; ++at) {
            const Spill spill = read_spill(file, part, at);
            const auto end = shift + static_cast<std::int64_t>(spill.rows);
            if (end > 0)
                runs.push_back(
                    {&file, spill.bounds[attribute], spill.bounds[attribute + 1], shift});
            shift = end;
        }
    }

    return write_attribute(index, shared.segment, attribute, [&](KeyOrder& order, KeySink& sink) {
        merge_key_runs(runs, rows, memory_for_keys(shared.memory) / 2, order, sink);
    });
}

} // namespace

void do_build_tasks(SharedBuild& shared, const IndexFile& index, Relation table) {
    const bool scanning = shared.segment.id == Owner::none;
    const std::uint32_t tasks = scanning ? shared.part_count : index.attributes();
    for (std::uint32_t task; (task = pg_atomic_fetch_add_u32(&shared.tasks_taken, 1)) < tasks;) {
        const pg::ScratchContext scratch("plwah build task");
        if (scanning)
            PartScanner(shared, index, task).run(table);
        else
            shared.attributes[task] = write_shared_attribute(shared, index, task);
    }
}

// Nothing says which of a spill's rows have its elements, so a segment that takes any of those rows
// is charged with all of them.
Vector<Row> plan_segments(SharedBuild& shared) {
    Vector<Row> segments;
    std::uint64_t rows = 0;
    std::uint64_t elements = 0;
    for (std::uint32_t number = 0; number < shared.part_count; ++number) {
        const TablePart& part = shared.parts()[number];
        const pg::Owned<pg::TempFile> keys = part_file(shared, "keys", number, FileUse::open);
        for (std::uint64_t at = 0; at < part.spills; ++at) {
            const Spill spill = read_spill(*keys, part, at);
            if (rows > 0 && elements + spill.elements > max_segment_elements) {
                segments.push_back(std::exchange(rows, 0));
                elements = 0;
            }
            elements += spill.elements;
            for (rows += spill.rows; rows >= max_segment_rows; rows -= max_segment_rows) {
                segments.push_back(max_segment_rows);
                elements = spill.elements;
            }
        }
    }
    if (rows > 0)
        segments.push_back(rows);
    return segments;
}

Tid ScannedTids::next() {
    if (position_ == buffer_.size()) {
        pg::check_interrupts();
        while (unread_ == 0) {
            unread_ = shared_.parts()[next_part_].rows;
            file_ = part_file(shared_, "tids", next_part_++, FileUse::open);
            read_ = 0;
        }
        buffer_.resize(std::min<std::uint64_t>(unread_, 4096));
        file_->read(read_ * sizeof(ItemPointerData), std::as_writable_bytes(std::span(buffer_)));
        read_ += buffer_.size();
        unread_ -= buffer_.size();
        position_ = 0;
    }
    return tid_of(buffer_[position_++]);
}

} // namespace plwah::am
