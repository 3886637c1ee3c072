// Functions such as pg_column_size() tell how the table stores a value. An index or a join's side
// gives an equal value in another form, so a statement that calls one has to read the table.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::planner {

// Whether the statement that a query level belongs to calls such a function. May ereport.
bool inspects_stored_form(const PlannerInfo* root);

} // namespace plwah::planner
