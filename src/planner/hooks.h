// The planner hooks through which PlwahScan and PlwahAggregate are offered. Each first calls the
// hook that was installed before it.
#pragma once

namespace plwah::planner {

// plwah.enable_scan and plwah.enable_aggregate.
inline bool enable_scan = true;
inline bool enable_aggregate = true;

// The planner loads the library when it opens a table's indexes, which is before it reaches the
// hooks for paths. So those take effect in that same query, with nothing preloaded. Queries are
// rewritten from the next one on.
void install_hooks();

} // namespace plwah::planner
