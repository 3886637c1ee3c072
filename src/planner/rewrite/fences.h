// Optimization fences that only stand between an aggregate and its table.
//
// ORMs count the rows of a subquery that ends in `OFFSET 0` or in an ORDER BY, and a search page
// puts one WITH query under all its facets. PostgreSQL plans each of those by itself, so the
// aggregate never meets the table. Without the fence it does, and PlwahAggregate can take over.
//
// docs/internals/rewrites.md argues why the fences found here can go. Each check in fences.cpp is a
// premise of that argument.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

struct Fences {
    List* subqueries = NIL;   // of Query
    List* with_queries = NIL; // of CommonTableExpr

    bool empty() const { return subqueries == NIL && with_queries == NIL; }

    // Changes the statement that they were found in, which must not call a volatile function.
    void remove() const;
};

// May ereport.
Fences find_fences(Query* statement, ParamListInfo parameters);

} // namespace plwah::planner
