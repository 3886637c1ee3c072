// A build with PostgreSQL's parallel workers. It gives the same segments as one without.
#pragma once

#include "am/callbacks.h"
#include "index/file/index.h"

namespace plwah::am {

// As many as PostgreSQL would give a B-tree. May ereport.
int plan_build_workers(Relation table, Relation index);

// Does nothing if no shared memory can be had.
std::optional<IndexBuildResult> build_in_parallel(const IndexFile& index, Relation table,
                                                  IndexInfo* info, int workers);

} // namespace plwah::am
