// When PostgreSQL evaluates an expression, and whether that can fail.
//
// An index needs the values that it compares with before it reads a row, whereas a sequential scan
// computes each only for a row that gets that far. In `a >= 0 OR b = 10 / $1` there may be no such
// row, and then the nodes must not raise the error either.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// What can go wrong if a value is computed although no row reaches it, from least to most.
enum class Risk {
    none,
    // It calls only built-in functions that compute in memory, and so hold no lock, pin or file
    // when they reject their input. Their error can be dropped without a subtransaction.
    contained,
    any
};

Risk risk_of(PlannerInfo* root, Node* value);

// Whether a query level is sure to ask for all the rows of its tables, because it has to sort,
// group or aggregate them.
bool reads_all_rows(const PlannerInfo* root);

// Whether the expression contains a parameter or a column.
bool has_input(Node* node);

// Whether the expression takes a value from an outer query or a subquery, which can change between
// scans.
bool has_executor_parameter(Node* node);

// Expressions or RestrictInfos, in the order in which a plan node of PostgreSQL's would test them.
List* in_evaluation_order(PlannerInfo* root, List* clauses);

// Copies the expression with an unknown parameter in place of each node that is in `values`.
// Selectivity estimation computes the stable functions that it meets, and could otherwise raise
// their errors.
Node* with_unknown(List* values, Node* expression);

} // namespace plwah::planner
