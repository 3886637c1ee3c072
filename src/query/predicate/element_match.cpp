#include "query/predicate/element_match.h"

#include "pg/plan/planning.h"

extern "C" {
#include "access/nbtree.h"
#include "optimizer/paths.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"
}

namespace plwah {

namespace {

Oid support_function_of(const IndexOptInfo* index, int column, int number) {
    return get_opfamily_proc(index->opfamily[column], index->opcintype[column],
                             index->opcintype[column], static_cast<int16>(number));
}

bool has_array_elements(const IndexOptInfo* index, int column) {
    return has_elements(index, column) &&
           support_function_of(index, column, extract_value_function) ==
               F_GINARRAYEXTRACT_ANYARRAY_INTERNAL_INTERNAL;
}

bool is_column(IndexOptInfo* index, int column, Node* expression, Oid collation) {
    const Oid own = index->indexcollations[column];
    return (!OidIsValid(own) || own == collation) &&
           match_index_to_operand(expression, column, index);
}

// The operator if the family has it, or else its negator if the family has that. Otherwise invalid.
Oid member_or_negator(Oid op, Oid family) {
    const Oid member = op_in_opfamily(op, family) ? op : get_negator(op);
    return OidIsValid(member) && op_in_opfamily(member, family) ? member : InvalidOid;
}

// `column op value`, where the class has the operator or its negator.
std::optional<ElementTest> find_operator(IndexOptInfo* index, Node* operand, Oid op, Oid collation,
                                         bool truth) {
    for (int column = 0; column < index->nkeycolumns && OidIsValid(op); ++column) {
        if (!is_column(index, column, operand, collation) || !has_elements(index, column))
            continue;
        const Oid family = index->opfamily[column];
        const Oid member = member_or_negator(op, family);
        if (!OidIsValid(member) || !op_strict(member))
            continue;
        int strategy;
        Oid column_type;
        Oid value_type;
        get_op_opfamily_properties(member, family, false, &strategy, &column_type, &value_type);
        if (column_type == index->opcintype[column])
            return ElementTest{.comparison = {static_cast<Attribute>(column),
                                              static_cast<Strategy>(strategy), value_type},
                               .truth = truth == (member == op)};
    }
    return std::nullopt;
}

// Without a cast that only gives the elements another type, as from varchar[] to text[].
Node* without_relabeling(Node* array) {
    if (!IsA(array, ArrayCoerceExpr))
        return array;
    const ArrayCoerceExpr* const cast = castNode(ArrayCoerceExpr, array);
    const bool only_relabels = IsA(cast->elemexpr, RelabelType) &&
                               IsA(castNode(RelabelType, cast->elemexpr)->arg, CaseTestExpr);
    return only_relabels ? reinterpret_cast<Node*>(cast->arg) : array;
}

// `element op value` in the default order of the elements' type.
std::optional<Comparison> compare_elements(Attribute column, Oid element_type, Oid op) {
    const TypeCacheEntry* const order = lookup_type_cache(element_type, TYPECACHE_BTREE_OPFAMILY);
    const Oid family = order->btree_opf;
    const Oid member = member_or_negator(op, family);
    if (!OidIsValid(member))
        return std::nullopt;
    int strategy;
    Oid own_type;
    Oid value_type;
    get_op_opfamily_properties(member, family, false, &strategy, &own_type, &value_type);
    if (own_type != order->btree_opintype ||
        !OidIsValid(get_opfamily_proc(family, own_type, value_type, BTORDER_PROC)))
        return std::nullopt;
    const auto own = static_cast<Strategy>(strategy);
    return Comparison{column, member == op ? own : negation_of(own), value_type};
}

// `value op ALL (column)` is the negation of ANY with the opposite operator.
std::optional<ElementTest> find_any_element(IndexOptInfo* index, const ScalarArrayOpExpr* clause,
                                            bool truth) {
    Node* const array = without_relabeling(static_cast<Node*>(lsecond(clause->args)));
    const Oid op = get_commutator(clause->opno);
    for (int column = 0; column < index->nkeycolumns && OidIsValid(op); ++column) {
        if (!is_column(index, column, array, clause->inputcollid) ||
            !has_array_elements(index, column) ||
            OidIsValid(support_function_of(index, column, compare_function)))
            continue;
        std::optional<Comparison> comparison =
            compare_elements(column, get_base_element_type(exprType(array)), op);
        if (!comparison)
            continue;
        if (!clause->useOr)
            comparison->strategy = negation_of(comparison->strategy);
        return ElementTest{*comparison, ElementTest::Form::any_element, truth == clause->useOr};
    }
    return std::nullopt;
}

} // namespace

bool has_elements(const IndexOptInfo* index, int column) {
    return column < index->nkeycolumns &&
           OidIsValid(support_function_of(index, column, extract_query_function));
}

bool has_any_elements(const IndexOptInfo* index) {
    for (int column = 0; column < index->nkeycolumns; ++column)
        if (has_elements(index, column))
            return true;
    return false;
}

std::optional<Attribute> find_element_column(IndexOptInfo* index, Node* expression) {
    for (int column = 0; column < index->nkeycolumns; ++column)
        if (match_index_to_operand(expression, column, index) && has_elements(index, column))
            return column;
    return std::nullopt;
}

// An array of a row type is unnested into several columns.
Node* unnested_array(Node* node) {
    if (!IsA(node, FuncExpr))
        return nullptr;
    const FuncExpr* const call = castNode(FuncExpr, node);
    return call->funcid == F_UNNEST_ANYARRAY && !type_is_rowtype(call->funcresulttype)
               ? static_cast<Node*>(linitial(call->args))
               : nullptr;
}

std::optional<Attribute> find_unnested_column(IndexOptInfo* index, Node* call) {
    Node* const array = unnested_array(call);
    for (int column = 0; column < index->nkeycolumns && array != nullptr; ++column)
        if (match_index_to_operand(array, column, index) && has_array_elements(index, column))
            return column;
    return std::nullopt;
}

std::optional<MatchedTest> find_element_test(IndexOptInfo* index, Node* clause, bool truth) {
    if (IsA(clause, OpExpr) && list_length(castNode(OpExpr, clause)->args) == 2) {
        const OpExpr* const test = castNode(OpExpr, clause);
        auto* const left = static_cast<Node*>(linitial(test->args));
        auto* const right = static_cast<Node*>(lsecond(test->args));
        if (const auto found = find_operator(index, left, test->opno, test->inputcollid, truth))
            return MatchedTest{*found, right};
        if (const auto found =
                find_operator(index, right, get_commutator(test->opno), test->inputcollid, truth))
            return MatchedTest{*found, left};
    } else if (IsA(clause, ScalarArrayOpExpr)) {
        const ScalarArrayOpExpr* const test = castNode(ScalarArrayOpExpr, clause);
        auto* const left = static_cast<Node*>(linitial(test->args));
        if (auto found = find_operator(index, left, test->opno, test->inputcollid, truth)) {
            found->form =
                test->useOr == truth ? ElementTest::Form::any_value : ElementTest::Form::all_values;
            return MatchedTest{*found, static_cast<Node*>(lsecond(test->args))};
        }
        if (const auto found = find_any_element(index, test, truth))
            return MatchedTest{*found, left};
    }
    return std::nullopt;
}

bool is_exact(const IndexOptInfo* index, const MatchedTest& matched) {
    return !index->hypothetical && with_index_file(index, [&](const IndexFile& file) {
        if (is_always_exact(file, matched.test))
            return true;
        if (!IsA(matched.value, Const) || !is_well_behaved(file, matched.test))
            return false;
        const Const* const value = castNode(Const, matched.value);
        return !make_element_test(file, matched.test, {value->constvalue, value->constisnull})
                    .may_need_recheck();
    });
}

bool may_fail(const IndexOptInfo* index, const ElementTest& test) {
    return index->hypothetical || !with_index_file(index, [&](const IndexFile& file) {
               return is_well_behaved(file, test);
           });
}

} // namespace plwah
