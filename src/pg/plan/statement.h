// Statements that a caller passes as text, to be planned but not run. All functions may ereport.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "nodes/plannodes.h"
}

namespace plwah::pg {

struct Statement {
    const char* text = nullptr;
    List* queries = NIL; // rules can make these more or fewer than one
    Oid* parameter_types = nullptr;
    int parameters = 0;
};

// Takes one SELECT, INSERT, UPDATE, DELETE or MERGE, and infers the types of its $n as PREPARE
// does.
Statement parse_statement(const char* text);

// Starts and ends the executor as EXPLAIN does, which checks the privileges on tables, columns and
// functions and reads no row.
void check_plan_privileges(const Statement& statement, PlannedStmt* plan);

// How many of a plan's nodes are of a kind that a setting has turned off. Before 18 their costs say
// so instead, and this is 0.
int disabled_nodes(const PlannedStmt* statement);

} // namespace plwah::pg
