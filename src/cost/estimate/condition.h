// What it costs to evaluate a condition, for a bitmap index scan and for both plan nodes.
#pragma once

#include "cost/estimate/heap.h"
#include "cost/estimate/model.h"

namespace plwah {

// One test of one column. A clause of the condition has one or more.
struct ColumnTest {
    Attribute attribute;
    Node* expression; // may be a RestrictInfo, as may the clause
    Node* clause;
    bool truth = true; // for a test of elements: whether it asks for the rows where that is true
};

// What a scan makes of a condition. It leaves to a recheck in the heap those operands of an AND
// whose bitmaps cost more than the fetches that they would save.
struct ScanCost {
    Cost search = 0;         // finding the rows to fetch
    Selectivity fetched = 1; // their share of the table
    Cost pages = 0;
    Cost recheck = 0; // of the rows that tests of elements cannot decide
};

// The default is the condition that every row meets.
struct ConditionCost {
    Cost ranks = 0;   // finding the keys, which is enough to count a condition on one column,
                      // and reading the rows that are rechecked separately
    Cost bitmaps = 0; // combining their bitmaps, or testing row values where that is cheaper
    std::uint32_t attributes = 0; // a bit for each that is tested
    Selectivity selectivity = 1;
    double extent = 1; // the share of the table's pages within which the rows lie
    FetchCost fetch;   // of the rows

    // A rival plan fetches the rows of the AND's narrowest operand, perhaps by a B-tree, and tests
    // the other operands in the heap. All that their bitmaps buy is a smaller fetch.
    FetchCost rival_fetch;
    Cost narrowing = 0; // their part of `bitmaps`

    // The share of the rows that the clauses on each attribute alone rule out.
    Selectivity excluded[max_attributes] = {};

    ScanCost scan;

    // For a plan that reads in the heap only `checks`, after some work and the bitmaps of
    // `narrowing`. It has to beat a fetch by the same index, and with the narrowing the rival's
    // too.
    Cost surcharge(const FetchCost& checks, Cost work, bool with_narrowing) const;
};

// Whether a scan's parameters come from the tables of several joins. PostgreSQL makes such a path
// for every subset of a star's dimensions, and each one multiplies its search for a join order.
// They are not worth that, since a node that joins serves those queries better, unless they lock
// rows.
bool combines_joins(const PlannerInfo* root, const RelOptInfo* table,
                    const ParamPathInfo* parameters);

// `tests` is a list of ColumnTest, in which those of one clause are adjacent. The condition is
// evaluated `loops` times.
ConditionCost cost_condition(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                             List* clauses, List* tests, double loops);

} // namespace plwah
