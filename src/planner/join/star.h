// A query's join as a star: one large indexed table, the *fact* table, and the sides that are
// joined to it one after another.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "pg/plan/planning.h"
#include "planner/table/rejection.h"
#include "query/join/join.h"

namespace plwah::planner {

// The planner's relations for one join. The last two may have estimates but no paths.
struct StarJoin {
    JoinKind kind;
    RelOptInfo* side;
    RelOptInfo* input;
    RelOptInfo* result;
    List* clauses; // of RestrictInfo
};

// A call of unnest() on a column of the fact table.
struct Unnest {
    Node* call = nullptr;
    RelOptInfo* function = nullptr; // null if the call is in the select list rather than in FROM
    List* clauses = NIL;            // of RestrictInfo: on the elements, and perhaps the table
};

struct Star {
    RelOptInfo* fact = nullptr; // null if no indexed table can be one
    List* tables = NIL;         // that hold its rows
    Unnest unnest;              // comes before the joins
    List* joins = NIL;          // of StarJoin
    Rejection rejection;        // why the others cannot be joined to it
};

// For the relation of all the tables of a query level. A single table is a star without joins.
Star find_star(PlannerInfo* root, RelOptInfo* whole);

// The call, if a relation is unnest() of an array of the table's. Otherwise null.
Node* unnest_call_of(PlannerInfo* root, const RelOptInfo* function, const RelOptInfo* table);

} // namespace plwah::planner
