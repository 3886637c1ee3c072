// Subqueries and WITH clauses that only stand between an aggregate and its table.
//
// ORMs count the rows of a subquery that ends in `OFFSET 0` or in an ORDER BY, and a search page
// puts one WITH clause under all its facets. PostgreSQL plans each of those by itself, so the
// aggregate never meets the table. Without the wrapper it does, and PlwahAggregate can take over.
#pragma once

#include "pg/planning.h"

namespace plwah::planner {

struct Wrappers {
    List* subqueries = NIL;   // of Query
    List* with_clauses = NIL; // of CommonTableExpr

    bool empty() const { return subqueries == NIL && with_clauses == NIL; }

    // Changes the statement that they were found in.
    void remove() const;
};

// Those around a table with a plwah index, whose removal can change no result and raise no error.
// May ereport.
Wrappers find_wrappers(Query* statement, ParamListInfo parameters);

} // namespace plwah::planner
