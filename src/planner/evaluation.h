// When PostgreSQL evaluates an expression, and whether that can fail.
//
// An index needs the values that it compares with before it reads a row, whereas a sequential scan
// computes each only for a row that gets that far. In `a >= 0 OR b = 10 / $1` there may be no such
// row, and then the nodes must not raise the error either.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

// Of computing a value too early; in ascending order.
enum class Risk {
    none,
    // It calls only built-in functions that compute in memory, and so hold no lock, pin or file
    // when they reject their input. Their error can be dropped without a subtransaction.
    contained,
    any
};

Risk risk_of(PlannerInfo* root, Node* value);

// Whether it has a parameter or a column in it.
bool has_input(Node* node);

// Whether it takes a value from an outer query or a subquery, which can change between scans.
bool has_executor_parameter(Node* node);

// Expressions or RestrictInfos, in the order in which a plan node of PostgreSQL's would test them.
List* in_evaluation_order(PlannerInfo* root, List* clauses);

// The expression with an unknown parameter in place of each of these of its nodes. Estimating a
// selectivity computes all the stable functions that it meets.
Node* with_unknown(List* values, Node* expression);

} // namespace plwah::planner
