#include "planner/match/conditionals.h"

#include "pg/list.h"

extern "C" {
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
}

namespace plwah::planner {

namespace {

Expr* truth_test(Expr* operand, BoolTestType type) {
    BooleanTest* const test = makeNode(BooleanTest);
    test->arg = operand;
    test->booltesttype = type;
    test->location = -1;
    return &test->xpr;
}

// The result of the first condition that is true, or else the last result.
struct Choice {
    List* conditions = NIL;
    List* results = NIL;
};

Choice choice_in(Expr* expression) {
    Choice choice;
    if (IsA(expression, CoalesceExpr)) {
        choice.results = castNode(CoalesceExpr, expression)->args;
        for (int at = 0; at + 1 < list_length(choice.results); ++at)
            choice.conditions = lappend(
                choice.conditions, is_not_null(static_cast<Expr*>(list_nth(choice.results, at))));
    } else if (IsA(expression, CaseExpr)) {
        const CaseExpr* const written = castNode(CaseExpr, expression);
        if ((choice.conditions = pg::case_conditions(written)) == NIL)
            return {};
        for (const CaseWhen* const arm : pg::items<CaseWhen>(written->args))
            choice.results = lappend(choice.results, arm->result);
        choice.results = lappend(choice.results, written->defresult);
    }
    return choice;
}

// `clause_for` makes a clause of each result.
template <typename ClauseFor>
Node* as_logic(const Choice& choice, ClauseFor&& clause_for) {
    Expr* rest = clause_for(static_cast<Expr*>(llast(choice.results)));
    for (int arm = list_length(choice.conditions); arm-- > 0;) {
        auto* const condition = static_cast<Expr*>(list_nth(choice.conditions, arm));
        Expr* const taken = clause_for(static_cast<Expr*>(list_nth(choice.results, arm)));
        rest = make_orclause(
            list_make2(make_andclause(list_make2(truth_test(condition, IS_TRUE), taken)),
                       make_andclause(list_make2(truth_test(condition, IS_NOT_TRUE), rest))));
    }
    return reinterpret_cast<Node*>(rest);
}

Expr* without_labels(Expr* expression) {
    while (IsA(expression, RelabelType))
        expression = castNode(RelabelType, expression)->arg;
    return expression;
}

// The call with another operand, which gets the type that the old one was labelled with.
template <typename Call>
Expr* with_operand(const Call* call, int position, Expr* operand) {
    auto* const old = static_cast<Node*>(list_nth(call->args, position));
    if (IsA(old, RelabelType))
        operand = &makeRelabelType(without_labels(operand), exprType(old), -1, exprCollation(old),
                                   COERCE_IMPLICIT_CAST)
                       ->xpr;
    auto* const copy = new (palloc(sizeof(Call))) Call(*call);
    copy->args = list_copy(call->args);
    list_nth_cell(copy->args, position)->ptr_value = operand;
    return &copy->xpr;
}

template <typename Call>
Node* with_choice_outside(const Call* call) {
    for (int position = 0; position < list_length(call->args); ++position) {
        Expr* const operand = without_labels(static_cast<Expr*>(list_nth(call->args, position)));
        const Choice choice = choice_in(operand);
        if (choice.results != NIL && contain_var_clause(reinterpret_cast<Node*>(operand)))
            return as_logic(choice,
                            [&](Expr* result) { return with_operand(call, position, result); });
    }
    return nullptr;
}

} // namespace

Expr* is_not_null(Expr* operand) {
    if (exprType(reinterpret_cast<Node*>(operand)) == BOOLOID)
        return make_orclause(
            list_make2(truth_test(operand, IS_TRUE), truth_test(operand, IS_FALSE)));
    NullTest* const test = makeNode(NullTest);
    test->arg = operand;
    test->nulltesttype = IS_NOT_NULL;
    test->location = -1;
    return &test->xpr;
}

Node* without_conditional(Node* clause) {
    if (IsA(clause, OpExpr))
        return with_choice_outside(castNode(OpExpr, clause));
    if (IsA(clause, ScalarArrayOpExpr))
        return with_choice_outside(castNode(ScalarArrayOpExpr, clause));
    const Choice choice = choice_in(reinterpret_cast<Expr*>(clause));
    return choice.results != NIL ? as_logic(choice, [](Expr* result) { return result; }) : nullptr;
}

} // namespace plwah::planner
