// The two kinds of task in a parallel build, which the leader and the workers take from one atomic
// counter.
//
// First each part of the table is scanned into temporary files: its TIDs, and its keys as runs.
// Then, one segment after another, each attribute is merged from the runs and written. The shared
// state needs no lock: each task writes only its own result, and the leader reads those only after
// the workers have finished.
#pragma once

#include "am/callbacks.h"
#include "index/write/attribute_writer.h"
#include "pg/storage/temp_file.h"

extern "C" {
#include "port/atomics.h"
#include "storage/sharedfileset.h"
}

namespace plwah::am {

struct TablePart {
    double table_rows;
    std::uint64_t rows;
    bool broken_hot_chain;
    std::uint64_t spills;
    std::uint64_t directory; // where its file of keys lists the spills
};

// This lies in shared memory, followed by an array of TablePart.
struct SharedBuild {
    Oid table;
    Oid index;
    bool concurrent;
    BlockNumber table_blocks;
    std::uint32_t part_count;
    std::size_t memory; // for each process
    SharedFileSet files;
    pg_atomic_uint32 tasks_taken;
    pg_atomic_uint32 blocks_done;
    pg_atomic_uint64 rows_done;

    // The segment that is being written; none while the table is scanned.
    NewSegment segment;
    std::uint64_t first_row; // among all rows of all parts
    WrittenAttribute attributes[max_attributes];

    std::span<TablePart> parts() { return {reinterpret_cast<TablePart*>(this + 1), part_count}; }
};

// Takes and does tasks of the current kind until none is left.
void do_build_tasks(SharedBuild& shared, const IndexFile& index, Relation table);

// Once the table is scanned: how many of its rows go into each segment.
Vector<Row> plan_segments(SharedBuild& shared);

// Reads the TIDs of all parts, in order.
class ScannedTids {
  public:
    explicit ScannedTids(SharedBuild& shared) : shared_(shared) {}
    Tid next();

  private:
    SharedBuild& shared_;
    std::uint32_t next_part_ = 0;
    pg::Owned<pg::TempFile> file_;
    std::uint64_t read_ = 0;
    std::uint64_t unread_ = 0; // in that file
    Vector<ItemPointerData> buffer_;
    std::size_t position_ = 0;
};

} // namespace plwah::am
