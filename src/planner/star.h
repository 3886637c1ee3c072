// A query's join as a star: one large indexed table, the *fact* table, and the sides that are
// joined to it one after another.
//
// Nothing here has a destructor, and all of it may ereport.
#pragma once

#include "pg/planning.h"
#include "planner/rejection.h"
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

struct Star {
    RelOptInfo* fact = nullptr; // null if no indexed table can be one
    List* tables = NIL;         // that hold its rows
    List* joins = NIL;          // of StarJoin
    Rejection rejection;        // why the others cannot be joined to it
};

// For the relation of all the tables of a query level. A single table is a star without joins.
Star find_star(PlannerInfo* root, RelOptInfo* whole);

} // namespace plwah::planner
