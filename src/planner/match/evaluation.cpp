#include "planner/match/evaluation.h"

#include "pg/list.h"

extern "C" {
#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

#include <span>
#include <tuple>

namespace plwah::planner {

namespace {

bool is_subquery_result(const PlannerInfo* root, const Param* parameter) {
    for (; root != nullptr && parameter->paramkind == PARAM_EXEC; root = root->parent_root)
        for (const SubPlan* const subquery : pg::items<SubPlan>(root->init_plans))
            if (list_member_int(subquery->setParam, parameter->paramid))
                return true;
    return false;
}

bool is_time_type(Oid type) {
    return type == DATEOID || type == TIMEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID ||
           type == INTERVALOID;
}

// A type whose built-in functions, including those for input and output, never call user code or
// read a table.
bool is_simple_type(Oid type) {
    constexpr Oid others[] = {BOOLOID,    INT2OID, INT4OID,    INT8OID, FLOAT4OID, FLOAT8OID,
                              NUMERICOID, TEXTOID, VARCHAROID, UUIDOID, JSONOID,   JSONBOID};
    const Oid element = get_element_type(type);
    const Oid scalar = OidIsValid(element) ? element : type;
    return is_time_type(scalar) || std::ranges::find(others, scalar) != std::end(others);
}

Risk risk_of_call(const FormData_pg_proc& function) {
    if (function.proleakproof || function.oid == F_NOW || function.oid == F_STATEMENT_TIMESTAMP ||
        function.oid == F_TRANSACTION_TIMESTAMP)
        return Risk::none;
    const std::span<const Oid> arguments(function.proargtypes.values, function.pronargs);
    if (function.oid >= FirstNormalObjectId || function.prolang != INTERNALlanguageId ||
        !is_simple_type(function.prorettype) || !std::ranges::all_of(arguments, is_simple_type))
        return Risk::any;
    // A function of a time is stable because it reads the time zone, and for no other reason.
    const bool reads_only_settings = std::ranges::any_of(arguments, is_time_type) ||
                                     function.oid == F_CURRENT_SETTING_TEXT ||
                                     function.oid == F_CURRENT_SETTING_TEXT_BOOL;
    return function.provolatile == PROVOLATILE_IMMUTABLE || reads_only_settings ? Risk::contained
                                                                                : Risk::any;
}

Risk risk_of_function(Oid function) {
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for function %u", function);
    const Risk risk = risk_of_call(*reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple)));
    ReleaseSysCache(tuple);
    return risk;
}

// The risk of the node itself, without that of its children.
Risk risk_of_node(PlannerInfo* root, Node* node) {
    switch (nodeTag(node)) {
    case T_Param:
        return is_subquery_result(root, castNode(Param, node)) ? Risk::any : Risk::none;
    case T_FuncExpr:
        return risk_of_function(castNode(FuncExpr, node)->funcid);
    case T_OpExpr:
    case T_DistinctExpr:
    case T_NullIfExpr:
        return risk_of_function(get_opcode(reinterpret_cast<OpExpr*>(node)->opno));
    case T_ScalarArrayOpExpr:
        return risk_of_function(get_opcode(castNode(ScalarArrayOpExpr, node)->opno));
    case T_CoerceViaIO: {
        auto* const argument = reinterpret_cast<Node*>(castNode(CoerceViaIO, node)->arg);
        return is_simple_type(exprType(argument)) && is_simple_type(exprType(node))
                   ? Risk::contained
                   : Risk::any;
    }
    case T_MinMaxExpr:
        return is_simple_type(exprType(node)) ? Risk::contained : Risk::any;
    case T_ArrayExpr:
        // A multidimensional array fails if its subarrays differ in length.
        return castNode(ArrayExpr, node)->multidims ? Risk::contained : Risk::none;
    case T_Const:
    case T_Var:
    case T_List:
    case T_RelabelType:
    case T_ArrayCoerceExpr:
    case T_BoolExpr:
    case T_NullTest:
    case T_BooleanTest:
    case T_CoalesceExpr:
    case T_CaseExpr:
    case T_CaseTestExpr:
    case T_SQLValueFunction:
        return Risk::none;
    default:
        return Risk::any;
    }
}

struct OrderedClause {
    ::Index security_level;
    Cost cost;
    int position;
    Node* clause;

    auto key() const { return std::tie(security_level, cost, position); }
};

} // namespace

Risk risk_of(PlannerInfo* root, Node* value) {
    // The other side of a join has already computed a placeholder.
    if (IsA(value, PlaceHolderVar))
        return Risk::none;
    Risk risk = risk_of_node(root, value);
    pg::any_child(value, [&](Node* child) {
        risk = std::max(risk, risk_of(root, child));
        return risk == Risk::any;
    });
    return risk;
}

bool reads_all_rows(const PlannerInfo* root) {
    return root->query_pathkeys != NIL || (root->parse->hasAggs && root->parse->groupClause == NIL);
}

bool has_input(Node* node) {
    return IsA(node, Param) || IsA(node, Var) || IsA(node, PlaceHolderVar) ||
           pg::any_child(node, [](Node* child) { return has_input(child); });
}

bool has_executor_parameter(Node* node) {
    if (IsA(node, Param))
        return castNode(Param, node)->paramkind != PARAM_EXTERN;
    return pg::any_child(node, [](Node* child) { return has_executor_parameter(child); });
}

// This has to agree with order_qual_clauses in createplan.c, which is static. That puts lower
// security levels first, where a cheap leakproof clause counts as the lowest, then cheaper clauses,
// and keeps ties as written.
List* in_evaluation_order(PlannerInfo* root, List* clauses) {
    const int count = list_length(clauses);
    const std::span ordered(static_cast<OrderedClause*>(palloc(count * sizeof(OrderedClause))),
                            count);
    for (int position = 0; position < count; ++position) {
        auto* const clause = static_cast<Node*>(list_nth(clauses, position));
        QualCost cost;
        cost_qual_eval_node(&cost, clause, root);
        ordered[position] = {0, cost.per_tuple, position, clause};
        if (!IsA(clause, RestrictInfo))
            continue;
        const RestrictInfo* const restriction = castNode(RestrictInfo, clause);
        if (!restriction->leakproof || cost.per_tuple >= 10 * cpu_operator_cost)
            ordered[position].security_level = restriction->security_level;
    }
    std::ranges::sort(ordered, {}, &OrderedClause::key);

    List* result = NIL;
    for (const OrderedClause& item : ordered)
        result = lappend(result, item.clause);
    return result;
}

Node* with_unknown(List* values, Node* expression) {
    if (!list_member_ptr(values, expression))
        return pg::map_children(expression,
                                [&](Node* child) { return with_unknown(values, child); });
    Param* const unknown = makeNode(Param);
    unknown->paramkind = PARAM_EXEC;
    unknown->paramid = -1;
    unknown->paramtype = exprType(expression);
    unknown->paramtypmod = exprTypmod(expression);
    unknown->paramcollid = exprCollation(expression);
    return reinterpret_cast<Node*>(unknown);
}

} // namespace plwah::planner
