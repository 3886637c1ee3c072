// Nothing here has a destructor, so it calls PostgreSQL directly.
#include "cost/estimate/heap.h"

extern "C" {
#include "catalog/pg_statistic.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"
}

#include <algorithm>
#include <cmath>

namespace plwah {

namespace {

// Finding, pinning and locking a page in shared buffers, in units of cpu_operator_cost.
constexpr double operators_per_cached_page = 100;

// Mackert and Lohman's estimate, which is PostgreSQL's too.
double pages_holding(double rows, double pages) {
    return std::min(std::ceil(2 * pages * rows / (2 * pages + rows)), pages);
}

double heap_correlation(PlannerInfo* root, IndexOptInfo* index, int column) {
    Expr* const expression = list_nth_node(TargetEntry, index->indextlist, column)->expr;
    VariableStatData variable;
    examine_variable(root, reinterpret_cast<Node*>(expression), static_cast<int>(index->rel->relid),
                     &variable);
    double correlation = 0;
    AttStatsSlot slot;
    if (HeapTupleIsValid(variable.statsTuple) &&
        get_attstatsslot(&slot, variable.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
                         ATTSTATSSLOT_NUMBERS)) {
        correlation = slot.nnumbers > 0 ? slot.numbers[0] : 0;
        free_attstatsslot(&slot);
    }
    ReleaseVariableStats(variable);
    return correlation;
}

} // namespace

FetchCost FetchCost::operator-(const FetchCost& other) const {
    return {.pages = std::max(pages - other.pages, 0.0),
            .cached_pages = std::max(cached_pages - other.cached_pages, 0.0),
            .rows = std::max(rows - other.rows, 0.0)};
}

// It grows with the work, and brings it level with the planner's cost of the fetch just where the
// work takes as long as the cached fetch.
Cost FetchCost::surcharge(Cost work) const {
    const Cost cached = cached_pages + rows;
    return std::max(pages - cached_pages, 0.0) * (work < cached ? work / cached : 1);
}

// The pages cost what a bitmap heap scan's do, so that the two compare fairly.
FetchCost cost_fetch(PlannerInfo* root, IndexOptInfo* index, double rows, double pages,
                     double extent, double loops) {
    if (rows <= 0 || pages <= 0)
        return {};
    double random_cost;
    double sequential_cost;
    get_tablespace_page_costs(index->rel->reltablespace, &random_cost, &sequential_cost);

    double fetched = pages_holding(rows, pages);
    if (loops > 1) {
        const double in_all =
            index_pages_fetched(rows * loops, static_cast<BlockNumber>(pages), index->pages, root);
        fetched = std::min(std::ceil(in_all / loops), pages);
    }
    const double table_pages = std::max<double>(index->rel->pages, pages);
    const double nearness = fetched >= 2 ? std::sqrt(fetched / table_pages) : 0;
    return {.pages = fetched * (random_cost - (random_cost - sequential_cost) * nearness),
            .cached_pages =
                pages_holding(rows, pages * extent) * operators_per_cached_page * cpu_operator_cost,
            .rows = rows * (cpu_index_tuple_cost + cpu_tuple_cost + cpu_operator_cost)};
}

// PostgreSQL's index scans weigh the ordered case against the scattered one in the same way.
double heap_extent(PlannerInfo* root, IndexOptInfo* index, int column, Selectivity share) {
    const double correlation = heap_correlation(root, index, column);
    return std::clamp(1 - correlation * correlation * (1 - share), share, 1.0);
}

} // namespace plwah
