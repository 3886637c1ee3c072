#include "query/predicate/element_test.h"

#include "query/predicate/query_keys.h"

extern "C" {
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
}

namespace plwah {

namespace {

// The function of the test's operator.
Oid operator_function(const IndexFile& index, Comparison comparison) {
    return pg::call([&] {
        Relation relation = index.relation();
        const Oid own_type = relation->rd_opcintype[comparison.attribute];
        return get_opcode(get_opfamily_member(
            relation->rd_opfamily[comparison.attribute], own_type,
            OidIsValid(comparison.value_type) ? comparison.value_type : own_type,
            static_cast<int16>(comparison.strategy)));
    });
}

bool is_array_operator(Oid function) {
    return function == F_ARRAYOVERLAP || function == F_ARRAYCONTAINS ||
           function == F_ARRAYCONTAINED || function == F_ARRAY_EQ;
}

bool is_well_behaved(Oid function) {
    return is_array_operator(function) || function == F_TS_MATCH_VQ ||
           function == F_JSONB_CONTAINS || function == F_JSONB_EXISTS ||
           function == F_JSONB_EXISTS_ANY || function == F_JSONB_EXISTS_ALL;
}

// A class says only where its operator is true. Elsewhere it may be NULL, as a jsonpath is that
// compares a number with a string.
bool is_false_unless_true(Oid function) {
    return is_well_behaved(function) || function == F_TEXTLIKE || function == F_TEXTICLIKE ||
           function == F_TEXTREGEXEQ || function == F_TEXTICREGEXEQ;
}

bool answers_as(const IndexFile& index, Attribute attribute, Oid extract_query, Oid ternary) {
    return index.support_function(attribute, extract_query_function) == extract_query &&
           index.support_function(attribute, ternary_consistent_function) == ternary;
}

bool has_array_formulas(const IndexFile& index, Attribute attribute) {
    return answers_as(index, attribute, F_GINQUERYARRAYEXTRACT, F_GINARRAYTRICONSISTENT);
}

Predicate formula_of(const QueryKeys& keys) {
    if (has_array_formulas(keys.index, keys.attribute))
        return formula_for_array(keys);
    if (answers_as(keys.index, keys.attribute,
                   F_GIN_EXTRACT_TSQUERY_TSVECTOR_INTERNAL_INT2_INTERNAL_INTERNAL_INTERNAL_INTERNAL,
                   F_GIN_TSQUERY_TRICONSISTENT))
        return formula_for_tsquery(keys);
    return formula_by_asking(keys);
}

// The keys of an OR become one sorted list, and so do those that an AND rules out. A pending row
// then needs one pass over its elements for all of them.
Predicate with_keys_listed(const QueryKeys& keys, Predicate formula) {
    using enum Predicate::Kind;
    pg::check_stack();
    if (formula.kind == complement)
        return Predicate::complement_of(
            with_keys_listed(keys, std::move(formula.children.front())));
    if (!formula.is_junction())
        return formula;
    const bool is_and = formula.kind == all_of;
    Vector<Predicate> operands;
    Vector<Datum> values;
    for (Predicate& child : formula.children) {
        Predicate operand = with_keys_listed(keys, std::move(child));
        const Predicate& has = operand.kind == complement ? operand.children.front() : operand;
        if ((operand.kind == complement) == is_and && has.kind == some_element &&
            has.children.front().kind == in)
            std::ranges::copy(has.children.front().values, std::back_inserter(values));
        else
            operands.push_back(std::move(operand));
    }
    if (!values.empty()) {
        Predicate any = keys.has_any_of(values);
        operands.push_back(is_and ? Predicate::complement_of(std::move(any)) : std::move(any));
    }
    return Predicate::junction(formula.kind, std::move(operands));
}

// A class may refuse a value, as intarray does one with a NULL. The operator then fails as well,
// but only if a row gets that far, so all rows need a recheck.
Predicate formula_for(const IndexFile& index, Comparison comparison, Datum value) {
    const QueryKeys keys(index, comparison, value);
    return keys.is_refused ? keys.leaf(Predicate::Kind::unknown)
                           : with_keys_listed(keys, formula_of(keys));
}

bool asks_for_empty(const Predicate& formula) {
    pg::check_stack();
    return formula.kind == Predicate::Kind::no_element ||
           std::ranges::any_of(formula.children, asks_for_empty);
}

// A NULL has none of the keys and is not empty. Only a formula that such a row might pass has to
// rule it out.
Predicate test_by(Attribute attribute, Predicate formula, BoundCall* call) {
    if (asks_for_empty(formula) || pg::call([&] { return formula.matches(ElementList(), false); }))
        formula = Predicate::both(std::move(formula), Predicate::null_test(attribute, false));
    if (formula.is_constant())
        return formula;
    Predicate test{.kind = Predicate::Kind::of_elements, .attribute = attribute, .call = call};
    test.children.push_back(std::move(formula));
    return test;
}

Predicate test_by_operator(const IndexFile& index, const ElementTest& test, NullableDatum value) {
    if (value.isnull)
        return Predicate::constant(false);
    const Attribute attribute = test.comparison.attribute;
    const Oid function = operator_function(index, test.comparison);
    BoundCall* const call = pg::call([&] {
        auto* const bound = new (palloc(sizeof(BoundCall)))
            BoundCall{.function = {},
                      .collation = index.relation()->rd_indcollation[attribute],
                      .value = value.value,
                      .truth = test.truth};
        fmgr_info(function, &bound->function);
        return bound;
    });
    Predicate formula = formula_for(index, test.comparison, value.value);
    if (!test.truth) {
        formula = Predicate::complement_of(std::move(formula));
        if (!is_false_unless_true(function))
            formula = Predicate::both(std::move(formula),
                                      {.kind = Predicate::Kind::unknown, .attribute = attribute});
    }
    return test_by(attribute, std::move(formula), test.only_narrows ? nullptr : call);
}

Predicate test_by_each_value(const IndexFile& index, const ElementTest& test, NullableDatum array) {
    if (array.isnull)
        return Predicate::constant(false);
    Vector<Predicate> operands;
    ArrayIterator values = pg::call(
        [&] { return array_create_iterator(DatumGetArrayTypeP(array.value), 0, nullptr); });
    for (NullableDatum value{};
         pg::call([&] { return array_iterate(values, &value.value, &value.isnull); });)
        operands.push_back(test_by_operator(index, test, value));
    return Predicate::junction(test.form == ElementTest::Form::any_value ? Predicate::Kind::any_of
                                                                         : Predicate::Kind::all_of,
                               std::move(operands));
}

// ANY is false only if the comparison is false for every element, which it is not for a NULL.
Predicate test_any_element(const IndexFile& index, const ElementTest& test, NullableDatum value) {
    const Attribute attribute = test.comparison.attribute;
    if (value.isnull)
        return test.truth ? Predicate::constant(false)
                          : test_by(attribute,
                                    {.kind = Predicate::Kind::no_element, .attribute = attribute},
                                    nullptr);
    Predicate formula = Predicate::some_element(Predicate::compare(index, test.comparison, value));
    if (!test.truth)
        formula = Predicate::complement_of(Predicate::either(
            std::move(formula), Predicate::some_element(Predicate::null_test(attribute, true))));
    return test_by(attribute, std::move(formula), nullptr);
}

} // namespace

Predicate make_element_test(const IndexFile& index, const ElementTest& test, NullableDatum value) {
    switch (test.form) {
    case ElementTest::Form::one_value:
        return test_by_operator(index, test, value);
    case ElementTest::Form::any_element:
        return test_any_element(index, test, value);
    default:
        return test_by_each_value(index, test, value);
    }
}

bool is_always_exact(const IndexFile& index, const ElementTest& test) {
    if (test.form == ElementTest::Form::any_element)
        return true;
    const Oid function = operator_function(index, test.comparison);
    return has_array_formulas(index, test.comparison.attribute) && is_array_operator(function) &&
           function != F_ARRAY_EQ;
}

bool is_well_behaved(const IndexFile& index, const ElementTest& test) {
    return test.form == ElementTest::Form::any_element ||
           is_well_behaved(operator_function(index, test.comparison));
}

} // namespace plwah
