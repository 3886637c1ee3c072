// TimescaleDB's tables, which cannot be tracked: compressing a chunk deletes its rows without
// firing triggers. Compression can be turned on at any time, so this holds for every hypertable.
#pragma once

#include "pg/postgres.h"

namespace plwah::pg {

// May ereport.
bool is_hypertable_or_chunk(Oid table);

} // namespace plwah::pg
