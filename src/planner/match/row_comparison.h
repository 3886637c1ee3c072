// Comparisons of rows, such as the `(a, id) > (x, y)` of a keyset page, as comparisons of their
// fields. These may ereport.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// `a >= x AND (a > x OR id > y)`, which is also NULL in the same cases, and computes y for the same
// rows. Null if an operator family lacks an operator for it.
Node* by_fields(const RowCompareExpr* comparison);

// The `a >= x` that it implies, or null.
Expr* leading_field_bound(const RowCompareExpr* comparison);

} // namespace plwah::planner
