#include "planner/match/row_comparison.h"

extern "C" {
#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

Expr* field_test(const RowCompareExpr* comparison, int field, Oid op) {
    if (!OidIsValid(op))
        return nullptr;
    return make_opclause(op, BOOLOID, false, static_cast<Expr*>(list_nth(comparison->largs, field)),
                         static_cast<Expr*>(list_nth(comparison->rargs, field)), InvalidOid,
                         list_nth_oid(comparison->inputcollids, field));
}

// One field compared in the direction of the whole, with or without equality.
Expr* field_bound(const RowCompareExpr* comparison, int field, bool or_equal) {
    const Oid family = list_nth_oid(comparison->opfamilies, field);
    int strategy;
    Oid left;
    Oid right;
    get_op_opfamily_properties(list_nth_oid(comparison->opnos, field), family, false, &strategy,
                               &left, &right);
    if (strategy < BTEqualStrategyNumber)
        strategy = or_equal ? BTLessEqualStrategyNumber : BTLessStrategyNumber;
    else
        strategy = or_equal ? BTGreaterEqualStrategyNumber : BTGreaterStrategyNumber;
    return field_test(comparison, field,
                      get_opfamily_member(family, left, right, static_cast<int16>(strategy)));
}

} // namespace

Node* by_fields(const RowCompareExpr* comparison) {
    int field = list_length(comparison->opnos) - 1;
    Expr* rest = field_test(comparison, field, llast_oid(comparison->opnos));
    while (--field >= 0) {
        Expr* const reaches = field_bound(comparison, field, true);
        Expr* const passes = field_bound(comparison, field, false);
        if (reaches == nullptr || passes == nullptr)
            return nullptr;
        rest = make_andclause(list_make2(reaches, make_orclause(list_make2(passes, rest))));
    }
    return reinterpret_cast<Node*>(rest);
}

Expr* leading_field_bound(const RowCompareExpr* comparison) {
    return field_bound(comparison, 0, true);
}

} // namespace plwah::planner
