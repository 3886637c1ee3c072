// CREATE INDEX with parallel workers. The leader hands out the tasks of build_tasks.h, takes part
// in them, and alone writes the row maps and publishes the segments.
#pragma once

#include "am/callbacks.h"
#include "index/file/index.h"

namespace plwah::am {

// The number of workers that PostgreSQL would give a B-tree. May ereport.
int plan_build_workers(Relation table, Relation index);

// Returns nothing, having written nothing, if the table is too small to divide or no shared memory
// can be had.
std::optional<IndexBuildResult> build_in_parallel(const IndexFile& index, Relation table,
                                                  IndexInfo* info, int workers);

} // namespace plwah::am
