// Clauses with CASE or COALESCE, such as the optional filter `a = coalesce($1, a)`, as plain logic
// over simpler tests.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// Takes one CASE or COALESCE out of a clause that is one, or that has one for an operand. The
// result is true, false and NULL for the same rows, and the same rows reach each of its values.
// Null if there is none to take. May ereport.
Node* without_conditional(Node* clause);

// A test that is never NULL itself, and that takes a row for a value like any other. May ereport.
Expr* is_not_null(Expr* operand);

} // namespace plwah::planner
