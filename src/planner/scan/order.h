// The order in which PlwahScan can return a query's rows, and what that costs. These may ereport.
#pragma once

#include "cost/estimate/condition.h"
#include "pg/plan/array.h"
#include "pg/plan/planning.h"
#include "query/order/sort_key.h"

namespace plwah::planner {

struct ScanOrder {
    List* pathkeys = NIL;
    pg::Array<SortKey> keys;
};

// As many of the query's leading sort keys as are columns of the index. There are none unless the
// query may stop early: for all the rows, a scan in heap order and a sort are quicker.
ScanOrder find_order(PlannerInfo* root, IndexOptInfo* index);

struct OrderCost {
    double first_round; // rows
    bool is_index_only;
    Cost startup;
    Cost run; // without what the executor does with each row
};

// `outputs` are the attributes to make rows from, if the index has all that the scan needs.
OrderCost cost_order(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                     const ConditionCost& condition, const ScanOrder& order,
                     std::optional<std::span<const Attribute>> outputs);

} // namespace plwah::planner
