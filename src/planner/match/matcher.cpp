#include "planner/match/matcher.h"

#include "pg/list.h"
#include "pg/plan/planning.h"
#include "planner/match/conditionals.h"
#include "planner/match/implied_tests.h"
#include "planner/match/row_comparison.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "catalog/pg_operator.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

template <typename T>
Node* as_node(T* node) {
    return reinterpret_cast<Node*>(node);
}

// Each probe costs a scan of the index for the steps that come before its value.
constexpr int max_probes = 8;

// Partitions repeat each other's values. Looking among more than these would slow planning down.
constexpr int max_shared_values = 64;

// Taking a CASE or a COALESCE out of a clause repeats parts of it, which may hold others.
constexpr int max_conditionals = 32;

// Below this many levels of AND and OR, a part of a clause is taken whole or not at all.
constexpr int max_weakened_depth = 8;

// Without the casts that keep every value and its order.
Node* without_widening(Node* node) {
    if (IsA(node, RelabelType))
        return without_widening(as_node(castNode(RelabelType, node)->arg));
    const Oid function = IsA(node, FuncExpr) ? castNode(FuncExpr, node)->funcid : InvalidOid;
    return function == F_INT4_INT2 || function == F_INT8_INT2 || function == F_INT8_INT4
               ? without_widening(static_cast<Node*>(linitial(castNode(FuncExpr, node)->args)))
               : node;
}

} // namespace

std::optional<Attribute> find_column(IndexOptInfo* index, Node* expression) {
    for (int column = 0; column < index->nkeycolumns; ++column)
        if (match_index_to_operand(expression, column, index) && !has_elements(index, column))
            return column;
    return std::nullopt;
}

std::optional<Attribute> find_column(IndexOptInfo* index, Node* expression, Oid op, Oid collation) {
    for (int column = 0; column < index->nkeycolumns; ++column) {
        const Oid own = index->indexcollations[column];
        if (match_index_to_operand(expression, column, index) &&
            (!OidIsValid(own) || own == collation) && op_in_opfamily(op, index->opfamily[column]) &&
            !has_elements(index, column))
            return column;
    }
    return std::nullopt;
}

std::optional<Comparison> find_comparison(IndexOptInfo* index, Node* column, Oid op,
                                          Oid collation) {
    const std::optional<Attribute> attribute = find_column(index, column, op, collation);
    if (!attribute)
        return std::nullopt;
    int strategy;
    Oid column_type;
    Oid value_type;
    get_op_opfamily_properties(op, index->opfamily[*attribute], false, &strategy, &column_type,
                               &value_type);
    // A binary-coercible cast can lead to another type of the same family, with another order.
    if (column_type != index->opcintype[*attribute])
        return std::nullopt;
    return Comparison{*attribute, static_cast<Strategy>(strategy), value_type};
}

Matcher::Matcher(PlannerInfo* root, IndexOptInfo* index, List** values)
    : root_(root), index_(index), values_(values) {
    steps_.add({.kind = Step::Kind::all_of});
}

bool Matcher::add(RestrictInfo* clause) {
    pseudoconstant_ = clause->pseudoconstant;
    // The index evaluates the clause before any row-level security condition that remains a filter,
    // so it must not be one that could leak the rows which those hide.
    return restriction_is_securely_promotable(clause, index_->rel) &&
           add_clause(as_node(clause), clause->clause);
}

void Matcher::add_implied(const RestrictInfo* clause) {
    if (clause->pseudoconstant)
        return;
    pseudoconstant_ = false;
    follows_filter_ = only_narrows_ = true;
    const bool may_leak = clause->security_level <= index_->rel->baserestrict_min_security;
    for (Expr* const implied : pg::items<Expr>(weaken(as_node(clause->clause), may_leak, 0))) {
        if (is_value(as_node(implied)))
            continue;
        const Savepoint before = savepoint();
        clause_ = as_node(make_simple_restrictinfo(root_, implied));
        steps_.add({.kind = Step::Kind::implied, .operands = 1});
        if (!match_whole(implied)) {
            roll_back_to(before);
            continue;
        }
        ++steps_.items().front().operands;
        clauses_ = lappend(clauses_, clause_);
    }
    only_narrows_ = false;
}

List* Matcher::weaken(Node* node, bool may_leak, int depth) {
    const bool is_junction = is_andclause(node) || is_orclause(node);
    // The whole clause has been tried, but a test of elements may yet do for narrowing.
    const bool is_untried = depth > 0 || find_element_test(index_, node, true).has_value();
    if (is_untried && (!is_junction || depth == max_weakened_depth) &&
        can_narrow_by(node, may_leak))
        return list_make1(node);
    if (depth == max_weakened_depth)
        return NIL;
    List* weaker = NIL;
    if (!is_orclause(node)) {
        for (Node* const part :
             pg::items<Node>(is_andclause(node) ? castNode(BoolExpr, node)->args
                                                : implied_comparisons(root_, index_, node)))
            weaker = list_concat(weaker, weaken(part, may_leak, depth + 1));
        return weaker;
    }
    for (Node* const alternative : pg::items<Node>(castNode(BoolExpr, node)->args)) {
        List* const implied = weaken(alternative, may_leak, depth + 1);
        if (implied == NIL)
            return NIL;
        weaker = lappend(weaker, make_ands_explicit(implied));
    }
    return list_make1(make_orclause(weaker));
}

// Its values are computed for rows that may never reach them, so their errors have to be of the
// kind that can be dropped.
bool Matcher::can_narrow_by(Node* node, bool may_leak) {
    const Savepoint before = savepoint();
    const bool matches = match_whole(reinterpret_cast<Expr*>(node)) && probes_ == before.probes;
    roll_back_to(before);
    return matches && (may_leak || !contain_leaked_vars(node));
}

bool Matcher::add_filter(Expr* clause, const Matcher& condition) {
    varies_ = condition.varies_;
    takes_rechecks_ = false;
    if (!add_clause(as_node(clause), clause))
        return false;
    // PostgreSQL estimates the clauses of WHERE itself, but never a FILTER.
    clauses_ = list_make1(with_unknown(risky_values_, as_node(clause)));
    for (Test* const test : pg::items<Test>(tests_)) {
        test->expression = with_unknown(risky_values_, test->expression);
        test->clause = static_cast<Node*>(linitial(clauses_));
    }
    return true;
}

AttributeMask Matcher::tested_elements() const {
    AttributeMask tested = 0;
    for (const Test* const test : pg::items<Test>(tests_))
        tested |= has_elements(index_, test->attribute) ? mask_of(test->attribute) : 0;
    return tested;
}

Matcher::Savepoint Matcher::savepoint() const {
    return {.steps = steps_.size(),
            .values = list_length(*values_),
            .tests = list_length(tests_),
            .risky_values = list_length(risky_values_),
            .probes = probes_,
            .varies = varies_};
}

void Matcher::roll_back_to(const Savepoint& savepoint) {
    steps_.truncate(savepoint.steps);
    *values_ = list_truncate(*values_, savepoint.values);
    tests_ = list_truncate(tests_, savepoint.tests);
    risky_values_ = list_truncate(risky_values_, savepoint.risky_values);
    probes_ = savepoint.probes;
    varies_ = savepoint.varies;
}

bool Matcher::add_clause(Node* clause, Expr* expression) {
    const Savepoint before = savepoint();
    clause_ = clause;
    if (!match_clause(expression)) {
        roll_back_to(before);
        return false;
    }
    // Only a clause with a value that can fail needs steps for the filters before it. They have to
    // precede its own steps, so it is matched again after them.
    if (list_length(risky_values_) > before.risky_values && filter_steps_ < list_length(filters_)) {
        roll_back_to(before);
        add_filter_steps();
        return add_clause(clause, expression);
    }
    if (probes_ > before.probes)
        probed_filters_ = list_copy(filters_);
    ++steps_.items().front().operands;
    clauses_ = lappend(clauses_, clause);
    whole_clauses_ = lappend(whole_clauses_, clause);
    return true;
}

bool Matcher::match_clause(Expr* expression) {
    const Savepoint before = savepoint();
    if (!match_whole(expression) || probes_ > max_probes ||
        (!takes_risks_ && list_length(risky_values_) > before.risky_values))
        return false;
    // The search for a row that reaches a value tests the filters once more. A subplan belongs in
    // one place only, and a volatile function must not run again for a row that is then returned.
    // With a join's filter the search would start anew for each outer row, and test pairs of rows
    // that a hash join never forms.
    for (const RestrictInfo* const filter : pg::items<RestrictInfo>(filters_))
        if ((list_length(risky_values_) > before.risky_values &&
             contain_subplans(as_node(filter->clause))) ||
            (probes_ > before.probes &&
             (contain_volatile_functions(as_node(filter->clause)) ||
              !bms_is_subset(filter->clause_relids, index_->rel->relids))))
            return false;
    return true;
}

void Matcher::add_filter_steps() {
    for (; filter_steps_ < list_length(filters_); ++filter_steps_) {
        Node* const filter = as_node(list_nth_node(RestrictInfo, filters_, filter_steps_)->clause);
        steps_.add({.kind = Step::Kind::filter, .value = position_of(filter)});
        ++steps_.items().front().operands;
        varies_ = varies_ || has_executor_parameter(filter) ||
                  !bms_is_subset(pull_varnos(root_, filter), index_->rel->relids);
    }
}

bool Matcher::match_whole(Expr* clause) {
    conditionals_ = 0;
    return match(as_node(clause), true);
}

bool Matcher::match_nested(Node* node, bool truth) {
    const bool matched = ++depth_ <= max_condition_depth && match(node, truth);
    --depth_;
    return matched;
}

bool Matcher::match(Node* node, bool truth) {
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (match_boolean_column(node, truth))
        return true;
    if (is_value(node)) {
        add_with_value({.kind = Step::Kind::value_is, .truth = truth}, node);
        return true;
    }
    switch (nodeTag(node)) {
    case T_BoolExpr:
        return match_junction(castNode(BoolExpr, node), truth);
    case T_BooleanTest:
        return match_boolean_test(castNode(BooleanTest, node), truth);
    case T_NullTest: {
        const NullTest* const test = castNode(NullTest, node);
        return !test->argisrow &&
               match_null_test(node, test->arg, (test->nulltesttype == IS_NULL) == truth);
    }
    case T_OpExpr:
        return match_operator(castNode(OpExpr, node), truth) || match_elements(node, truth) ||
               match_column_with_itself(castNode(OpExpr, node), truth) ||
               match_conditional(node, truth);
    case T_DistinctExpr:
        return match_operator(reinterpret_cast<OpExpr*>(node), truth);
    case T_ScalarArrayOpExpr:
        return match_array_operator(castNode(ScalarArrayOpExpr, node), truth) ||
               match_elements(node, truth) || match_conditional(node, truth);
    case T_CaseExpr:
    case T_CoalesceExpr:
        return match_conditional(node, truth);
    case T_RowCompareExpr: {
        Node* const fields = by_fields(castNode(RowCompareExpr, node));
        return fields != nullptr && match_nested(fields, truth);
    }
    default:
        return false;
    }
}

bool Matcher::match_junction(BoolExpr* junction, bool truth) {
    if (junction->boolop == NOT_EXPR)
        return match_nested(static_cast<Node*>(linitial(junction->args)), !truth);
    const bool all = (junction->boolop == AND_EXPR) == truth;
    steps_.add({.kind = all ? Step::Kind::all_of : Step::Kind::any_of,
                .operands = list_length(junction->args)});
    // A row that passes an OR by an earlier operand never reaches the later ones' values, and may
    // be the last that the query asks for. The index could not wait for that.
    const bool may_stop =
        !all && !only_narrows_ && root_->tuple_fraction > 0 && !reads_all_rows(root_);
    bool can_pass_earlier = false;
    for (Node* const operand : pg::items<Node>(junction->args)) {
        const int risky_before = list_length(risky_values_);
        if (!match_nested(operand, truth) ||
            (can_pass_earlier && list_length(risky_values_) > risky_before))
            return false;
        can_pass_earlier = can_pass_earlier || (may_stop && !is_value(operand));
    }
    return true;
}

// A BooleanTest is never NULL, so it is false exactly on the complement of the rows where it is
// true.
bool Matcher::match_boolean_test(BooleanTest* test, bool truth) {
    const BoolTestType type = test->booltesttype;
    if (type == IS_UNKNOWN || type == IS_NOT_UNKNOWN)
        return match_null_test(as_node(test), test->arg, (type == IS_UNKNOWN) == truth);
    if ((type == IS_TRUE || type == IS_FALSE) != truth)
        add_complement();
    return match_nested(as_node(test->arg), type == IS_TRUE || type == IS_NOT_TRUE);
}

bool Matcher::match_null_test(Node* test, Expr* operand, bool is_null) {
    std::optional<Attribute> column = find_column(index_, as_node(operand));
    if (!column)
        column = find_element_column(index_, as_node(operand));
    if (column)
        add_test({.kind = Step::Kind::is_null,
                  .comparison = {*column, {}, InvalidOid},
                  .truth = is_null},
                 test, nullptr);
    return column.has_value();
}

bool Matcher::match_boolean_column(Node* node, bool truth) {
    const std::optional<Attribute> column =
        find_column(index_, node, BooleanEqualOperator, InvalidOid);
    if (column)
        add_test({.kind = Step::Kind::column_is,
                  .comparison = {*column, Strategy::equal, BOOLOID},
                  .truth = truth},
                 node, nullptr);
    return column.has_value();
}

bool Matcher::match_conditional(Node* node, bool truth) {
    Node* const logic = without_conditional(node);
    return logic != nullptr && ++conditionals_ <= max_conditionals && match_nested(logic, truth);
}

// This is what `a = coalesce($1, a)` comes to without its parameter.
bool Matcher::match_column_with_itself(OpExpr* clause, bool truth) {
    if (list_length(clause->args) != 2)
        return false;
    Node* const operand = without_widening(get_leftop(clause));
    const std::optional<Attribute> column =
        equal(operand, without_widening(get_rightop(clause)))
            ? find_column(index_, operand, clause->opno, clause->inputcollid)
            : std::nullopt;
    if (!column)
        return false;
    const auto strategy =
        static_cast<Strategy>(get_op_opfamily_strategy(clause->opno, index_->opfamily[*column]));
    const bool holds = strategy == Strategy::equal || strategy == Strategy::less_equal ||
                       strategy == Strategy::greater_equal;
    if (holds != truth) {
        steps_.add({.kind = Step::Kind::any_of});
        return true;
    }
    return match_null_test(as_node(is_not_null(reinterpret_cast<Expr*>(operand))),
                           reinterpret_cast<Expr*>(operand), false);
}

bool Matcher::match_elements(Node* node, bool truth) {
    const std::optional<MatchedTest> matched = find_element_test(index_, node, truth);
    if (!matched || !is_value(matched->value) || (!takes_rechecks_ && !is_exact(index_, *matched)))
        return false;
    // The index rechecks rows before any filter, which may be there to keep the operator from
    // failing.
    const ElementTest& test = matched->test;
    if (follows_filter_ && !only_narrows_ && may_fail(index_, test))
        return false;
    add_test({.kind = Step::Kind::elements,
              .comparison = test.comparison,
              .truth = test.truth,
              .form = test.form},
             node, matched->value);
    static_cast<Test*>(llast(tests_))->truth = truth;
    return true;
}

bool Matcher::match_operator(OpExpr* clause, bool truth) {
    if (list_length(clause->args) != 2)
        return false;
    auto* column = static_cast<Node*>(linitial(clause->args));
    auto* value = static_cast<Node*>(lsecond(clause->args));
    std::optional<Comparison> comparison =
        comparison_for(column, clause->opno, clause->inputcollid, value);
    if (!comparison) {
        std::swap(column, value);
        comparison =
            comparison_for(column, get_commutator(clause->opno), clause->inputcollid, value);
    }
    if (!comparison)
        return false;

    Step step{.kind = Step::Kind::compare, .comparison = *comparison};
    if (IsA(clause, DistinctExpr)) {
        if (comparison->strategy != Strategy::equal)
            return false;
        if (truth)
            add_complement();
        step.kind = Step::Kind::not_distinct;
    } else if (!truth) {
        step.comparison.strategy = negation_of(comparison->strategy);
    }
    add_test(step, as_node(clause), value);
    return true;
}

bool Matcher::match_array_operator(ScalarArrayOpExpr* clause, bool truth) {
    auto* const array = static_cast<Node*>(lsecond(clause->args));
    std::optional<Comparison> comparison = comparison_for(
        static_cast<Node*>(linitial(clause->args)), clause->opno, clause->inputcollid, array);
    if (!comparison)
        return false;
    if (!truth)
        comparison->strategy = negation_of(comparison->strategy);
    add_test({.kind = clause->useOr == truth ? Step::Kind::compare_any : Step::Kind::compare_all,
              .comparison = *comparison},
             as_node(clause), array);
    return true;
}

std::optional<Comparison> Matcher::comparison_for(Node* column, Oid op, Oid collation,
                                                  Node* value) const {
    const std::optional<Comparison> comparison = find_comparison(index_, column, op, collation);
    return comparison && is_value(value) ? comparison : std::nullopt;
}

// Whether an expression is the same for every row of a scan, and can be computed before the first.
bool Matcher::is_value(Node* node) const {
    return IsA(node, Const) || !(bms_overlap(pull_varnos(root_, node), index_->rel->relids) ||
                                 contain_volatile_functions(node) || contain_subplans(node));
}

int Matcher::position_of(Node* value) {
    const int count = list_length(*values_);
    for (int position = 0; position < std::min(count, max_shared_values); ++position)
        if (equal(list_nth(*values_, position), value))
            return position;
    *values_ = lappend(*values_, value);
    return count;
}

void Matcher::add_with_value(Step step, Node* value) {
    step.value = position_of(value);
    step.risk = pseudoconstant_ ? Risk::none : risk_of(root_, value);
    step.fixed_value = !has_executor_parameter(value) && pull_varnos(root_, value) == nullptr;
    step.fixed_reach = !varies_;
    steps_.add(step);

    varies_ = varies_ || !step.fixed_value;
    if (step.risk != Risk::none)
        risky_values_ = lappend(risky_values_, value);
    if (step.risk == Risk::any)
        ++probes_;
}

void Matcher::add_test(Step step, Node* expression, Node* value) {
    if (value != nullptr)
        add_with_value(step, value);
    else
        steps_.add(step);
    // PostgreSQL estimates nothing inside a CASE, and so has not computed its values.
    if (conditionals_ > 0)
        expression = with_unknown(risky_values_, expression);
    tests_ = lappend(tests_, new (palloc(sizeof(Test)))
                                 Test{step.comparison.attribute, expression, clause_});
}

// Like a FILTER's predicate, it sees the keys of rows that row-level security hides.
Matcher* match_lone_test(PlannerInfo* root, IndexOptInfo* index, Node* clause, bool truth,
                         List** values) {
    const bool is_test =
        IsA(clause, NullTest)
            ? find_element_column(index, as_node(castNode(NullTest, clause)->arg)) &&
                  !find_column(index, as_node(castNode(NullTest, clause)->arg))
            : find_element_test(index, clause, truth).has_value();
    if (!is_test || !bms_is_subset(pull_varnos(root, clause), index->rel->relids) ||
        (root->qual_security_level > 0 && contain_leaked_vars(clause)))
        return nullptr;
    auto* const matcher = new (palloc(sizeof(Matcher))) Matcher(root, index, values);
    matcher->refuse_risky_values();
    auto* const expression = reinterpret_cast<Expr*>(clause);
    return matcher->add_filter(truth ? expression : make_notclause(expression), *matcher) &&
                   matcher->tested_elements() != 0
               ? matcher
               : nullptr;
}

} // namespace plwah::planner
