// Scanning the table for a build. A segment numbers its rows in TID order, which PostgreSQL's build
// scan does not promise, so this restores that order. The caller has locked the table.
#pragma once

#include "am/callbacks.h"
#include "index/file/index.h"

namespace plwah::am {

enum BuildPhase : int64 { initializing = 1, scanning_table, writing_segment };

void report_phase(BuildPhase phase);

struct TableScan {
    Relation table;
    IndexInfo* info;
    BlockNumber first_block = 0;
    BlockNumber blocks = InvalidBlockNumber; // all
};

// Calls `visit` with the rows to index, one heap block at a time and in TID order. Returns the
// number of live rows in those blocks.
double scan_table(const IndexFile& index, const TableScan& scan,
                  const std::function<void(const RecordBuffer&)>& visit);

} // namespace plwah::am
