// What it costs to fetch rows from the table, and what index work that avoids it is worth.
#pragma once

#include "pg/plan/planning.h"

namespace plwah {

// The planner charges for every heap page as if it came from disk, which is up to sixteen times
// what a cached page costs. Index work is nearly all computation, which no cache makes cheaper. So
// at face value a plan that spends much index work to save a few pages looks cheap, and is several
// times slower whenever the table is in memory. A fetch is therefore costed both ways.
struct FetchCost {
    Cost pages = 0;        // as the planner charges for them
    Cost cached_pages = 0; // as few as they are likely to be, and in memory
    Cost rows = 0;

    FetchCost operator-(const FetchCost& other) const;

    // What to add to the cost of index work that makes this fetch needless, so that the work wins
    // only if it would also beat the fetch from a cached table.
    Cost surcharge(Cost work) const;
};

// Fetching so many rows in block order, once of `loops` times. The planner takes them to be
// scattered over `pages` of the table; they may well lie within the share `extent` of those.
FetchCost cost_fetch(PlannerInfo* root, IndexOptInfo* index, double rows, double pages,
                     double extent, double loops);

// The share of the table's pages within which a share of a column's values lies. It is small if the
// column follows the order of the heap.
double heap_extent(PlannerInfo* root, IndexOptInfo* index, int column, Selectivity share);

} // namespace plwah
