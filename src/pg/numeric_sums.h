// The state of PostgreSQL's own aggregates over numerics: a count, a sum and a sum of squares.
// Unlike a numeric it has no limit of size or scale, so it overflows only if the result does.
//
// Such *wide sums* are a varlena that can be told from a numeric, and so can stand in the place of
// one. All functions may ereport.
#pragma once

#include "pg/postgres.h"

namespace plwah::pg {

// False only if any number of such values, and of their squares, add up to an exact numeric.
bool needs_wide_sums(Datum numeric);

bool is_wide_sums(Datum numeric_or_sums);

// Of so many rows with one value.
Datum wide_sums_of(Datum numeric, int64 rows, bool with_squares);

// Returns `sum` if that is wide already. `squares` is 0 if they are not needed.
Datum widen_sums(int64 rows, Datum sum, Datum squares);

Datum add_wide_sums(Datum a, Datum b);

// `finish` is an aggregate's final function, such as numeric_avg or numeric_var_pop.
NullableDatum finish_wide_sums(PGFunction finish, Datum sums);

} // namespace plwah::pg
