// The planner's join relations, whose making differs between PostgreSQL versions. All of these may
// ereport.
#pragma once

#include "pg/plan/planning.h"

namespace plwah::pg {

// Describes a plain inner join, for which the planner keeps no SpecialJoinInfo.
SpecialJoinInfo* inner_join_info(const RelOptInfo* outer, const RelOptInfo* inner);

// The relation for a join that is known to be legal, and the clauses that the join has to test. If
// the planner has not made that relation, it has its estimates but no paths.
RelOptInfo* join_relation(PlannerInfo* root, RelOptInfo* outer, RelOptInfo* inner,
                          SpecialJoinInfo* info, List** clauses);

} // namespace plwah::pg
