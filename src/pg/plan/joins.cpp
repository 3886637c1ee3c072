#include "pg/plan/joins.h"

extern "C" {
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
}

namespace plwah::pg {

SpecialJoinInfo* inner_join_info(const RelOptInfo* outer, const RelOptInfo* inner) {
    SpecialJoinInfo* const info = makeNode(SpecialJoinInfo);
    info->min_lefthand = info->syn_lefthand = outer->relids;
    info->min_righthand = info->syn_righthand = inner->relids;
    info->jointype = JOIN_INNER;
    return info;
}

// From 16 on, an outer join has a number of its own among a relation's relids.
RelOptInfo* join_relation(PlannerInfo* root, RelOptInfo* outer, RelOptInfo* inner,
                          SpecialJoinInfo* info, List** clauses) {
    Relids relids = bms_union(outer->relids, inner->relids);
#if PG_VERSION_NUM >= 160000
    List* pushed_down = NIL;
    relids = add_outer_joins_to_relids(root, relids, info, &pushed_down);
    return build_join_rel(root, relids, outer, inner, info, pushed_down, clauses);
#else
    return build_join_rel(root, relids, outer, inner, info, clauses);
#endif
}

} // namespace plwah::pg
