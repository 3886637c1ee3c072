// Comparisons of rows, such as the `(a, id) > (x, y)` of a keyset page, as comparisons of their
// fields. These may ereport.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

// `a >= x AND (a > x OR id > y)`, which is also NULL in the same cases, and computes y for the same
// rows. Null if an operator family lacks an operator for it.
Node* by_fields(const RowCompareExpr* comparison);

// The `a >= x` that a comparison of rows implies, or null for any other clause.
RestrictInfo* leading_field_clause(const RestrictInfo* clause);

} // namespace plwah::planner
