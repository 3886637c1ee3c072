#include "pg/plan/planning.h"

#include "pg/list.h"

extern "C" {
#include "access/htup_details.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "optimizer/appendinfo.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/acl.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"
}

namespace plwah::pg {

double estimate_value_count([[maybe_unused]] PlannerInfo* root, Expr* clause) {
    if (!IsA(clause, ScalarArrayOpExpr))
        return 1;
    auto* const array = static_cast<Node*>(lsecond(castNode(ScalarArrayOpExpr, clause)->args));
#if PG_VERSION_NUM >= 170000
    return estimate_array_length(root, array);
#else
    return estimate_array_length(array);
#endif
}

Node* below_grouping([[maybe_unused]] PlannerInfo* root, Node* expression) {
#if PG_VERSION_NUM >= 180000
    if (root->parse->hasGroupRTE && root->parse->groupingSets != NIL)
        return remove_nulling_relids(expression, bms_make_singleton(root->group_rtindex), nullptr);
#endif
    return expression;
}

List* over_input_columns([[maybe_unused]] Query* query, List* expressions) {
#if PG_VERSION_NUM >= 180000
    if (query->hasGroupRTE)
        return castNode(List,
                        flatten_group_exprs(nullptr, query, reinterpret_cast<Node*>(expressions)));
#endif
    return expressions;
}

// From 16 on, the planner reorders a copy, and leaves out the columns that WHERE makes constant.
List* grouping_clauses(const PlannerInfo* root) {
#if PG_VERSION_NUM >= 160000
    if (root->parse->groupingSets == NIL)
        return list_concat_unique(list_copy(root->processed_groupClause), root->parse->groupClause);
#endif
    return root->parse->groupClause;
}

Node* for_child(PlannerInfo* root, Node* expression, RelOptInfo* child, RelOptInfo* parent) {
    if (child == parent)
        return expression;
#if PG_VERSION_NUM >= 160000
    return adjust_appendrel_attrs_multilevel(root, expression, child, parent);
#else
    return adjust_appendrel_attrs_multilevel(root, expression, child->relids, parent->relids);
#endif
}

TransactionId not_null_since(Oid table, AttrNumber column) {
    HeapTuple tuple = SearchSysCacheAttNum(table, column);
    if (!HeapTupleIsValid(tuple))
        return InvalidTransactionId;
    const bool is_declared = reinterpret_cast<Form_pg_attribute>(GETSTRUCT(tuple))->attnotnull;
    const TransactionId declared = HeapTupleHeaderGetXmin(tuple->t_data);
    ReleaseSysCache(tuple);
    if (!is_declared)
        return InvalidTransactionId;
#if PG_VERSION_NUM >= 180000
    tuple = findNotNullConstraintAttnum(table, column);
    if (tuple == nullptr || !reinterpret_cast<Form_pg_constraint>(GETSTRUCT(tuple))->convalidated)
        return InvalidTransactionId;
    if (TransactionIdFollows(HeapTupleHeaderGetXmin(tuple->t_data), declared))
        return HeapTupleHeaderGetXmin(tuple->t_data);
#endif
    return declared;
}

List* case_conditions(const CaseExpr* choice) {
    List* conditions = NIL;
    for (const CaseWhen* const arm : items<CaseWhen>(choice->args)) {
        Expr* condition = arm->expr;
        if (choice->arg != nullptr) {
            if (!IsA(condition, OpExpr) ||
                !IsA(linitial(castNode(OpExpr, condition)->args), CaseTestExpr))
                return NIL;
            condition = static_cast<Expr*>(copyObjectImpl(condition));
            linitial(castNode(OpExpr, condition)->args) = choice->arg;
        }
        conditions = lappend(conditions, condition);
    }
    return conditions;
}

List* plans_below(Plan* plan) {
    switch (nodeTag(plan)) {
    case T_Append:
        return castNode(Append, plan)->appendplans;
    case T_MergeAppend:
        return castNode(MergeAppend, plan)->mergeplans;
    case T_SubqueryScan:
        return list_make1(castNode(SubqueryScan, plan)->subplan);
    case T_CustomScan:
        return castNode(CustomScan, plan)->custom_plans;
    default:
        return list_make2(plan->lefttree, plan->righttree);
    }
}

bool shows_stored_form(Oid function) {
#if PG_VERSION_NUM >= 170000
    if (function == F_PG_COLUMN_TOAST_CHUNK_ID)
        return true;
#endif
    return function == F_PG_COLUMN_SIZE || function == F_PG_COLUMN_COMPRESSION;
}

void check_execute_privilege(Oid function) {
#if PG_VERSION_NUM >= 160000
    const AclResult result =
        object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
#else
    const AclResult result = pg_proc_aclcheck(function, GetUserId(), ACL_EXECUTE);
#endif
    if (result != ACLCHECK_OK) {
        const bool aggregate = get_func_prokind(function) == PROKIND_AGGREGATE;
        aclcheck_error(result, aggregate ? OBJECT_AGGREGATE : OBJECT_FUNCTION,
                       get_func_name(function));
    }
    InvokeFunctionExecuteHook(function);
}

} // namespace plwah::pg
