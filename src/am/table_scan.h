// The table as a build reads it.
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

// Calls back with the rows to index of one block after another, sorted. Returns the number of live
// rows that it met.
double scan_table(const IndexFile& index, const TableScan& scan,
                  const std::function<void(const RecordBuffer&)>& visit);

} // namespace plwah::am
