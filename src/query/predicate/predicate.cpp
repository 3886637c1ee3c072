#include "query/predicate/predicate.h"

#include "query/predicate/local_time.h"

extern "C" {
#include "access/genam.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"
}

namespace plwah {

namespace {

using Kind = Predicate::Kind;

// The type that an attribute's keys are compared as, and the family that has the functions for
// that.
struct KeyFamily {
    Oid type;
    Oid family;
};

// A query compares elements with a value of its own only where they have the default order of their
// type. May ereport.
KeyFamily family_of(const IndexFile& index, Attribute attribute) {
    Relation relation = index.relation();
    if (!index.has_elements(attribute))
        return {relation->rd_opcintype[attribute], relation->rd_opfamily[attribute]};
    const Oid type = TupleDescAttr(RelationGetDescr(relation), attribute)->atttypid;
    const TypeCacheEntry* const order = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY);
    return {OidIsValid(order->btree_opf) ? order->btree_opintype : type, order->btree_opf};
}

// May ereport.
FmgrInfo* find_compare_function(const IndexFile& index, Attribute attribute, Oid left, Oid right) {
    const auto [own_type, family] = family_of(index, attribute);
    left = OidIsValid(left) ? left : own_type;
    right = OidIsValid(right) ? right : own_type;
    if (left == own_type && right == own_type)
        return own_compare_function(index, attribute);

    const Oid function = get_opfamily_proc(family, left, right, compare_function);
    if (!OidIsValid(function))
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                errmsg("missing support function %d(%s,%s) for attribute %d of index \"%s\"",
                       compare_function, format_type_be(left), format_type_be(right), attribute + 1,
                       index.name()),
                errhint("Add the function to the operator family."));
    auto* const info = static_cast<FmgrInfo*>(palloc(sizeof(FmgrInfo)));
    fmgr_info(function, info);
    return info;
}

struct ValueOrder {
    FmgrInfo* function;
    Oid collation;
    Oid local_type; // of values that will be compared with a timestamptz, if they are not one
};

int compare_values(const void* a, const void* b, void* argument) {
    CHECK_FOR_INTERRUPTS();
    const auto* const order = static_cast<const ValueOrder*>(argument);
    const Datum left = *static_cast<const Datum*>(a);
    const Datum right = *static_cast<const Datum*>(b);
    if (order->local_type == TIMESTAMPOID)
        return compare_as_instants(DatumGetInt64(left), DatumGetInt64(right));
    if (order->local_type == DATEOID)
        return compare_dates_as_instants(DatumGetInt32(left), DatumGetInt32(right));
    return DatumGetInt32(FunctionCall2Coll(order->function, order->collation, left, right));
}

// Returns how many distinct values there are, which it leaves at the front. May ereport.
std::size_t sort_distinct(const IndexFile& index, Comparison comparison, std::span<Datum> values) {
    ValueOrder order{find_compare_function(index, comparison.attribute, comparison.value_type,
                                           comparison.value_type),
                     index.collation(comparison.attribute),
                     family_of(index, comparison.attribute).type == TIMESTAMPTZOID
                         ? comparison.value_type
                         : InvalidOid};
    qsort_arg(values.data(), values.size(), sizeof(Datum), compare_values, &order);
    std::size_t distinct = 0;
    for (const Datum value : values)
        if (distinct == 0 || compare_values(&values[distinct - 1], &value, &order) != 0)
            values[distinct++] = value;
    return distinct;
}

struct Elements {
    Datum* values; // ascending, distinct and not NULL
    std::size_t count;
    bool had_null;
};

// May ereport.
Elements sorted_elements(const IndexFile& index, Comparison comparison, Datum datum) {
    ArrayType* const array = DatumGetArrayTypeP(datum);
    int16 length;
    bool by_value;
    char alignment;
    get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);

    Datum* values;
    bool* nulls;
    int count;
    deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &values, &nulls,
                      &count);
    int present = 0;
    for (int element = 0; element < count; ++element)
        if (!nulls[element])
            values[present++] = values[element];
    return {values, sort_distinct(index, comparison, std::span(values, present)), present < count};
}

Kind kind_of(Strategy strategy) {
    switch (strategy) {
    case Strategy::less:
    case Strategy::less_equal:
        return Kind::below;
    case Strategy::greater:
    case Strategy::greater_equal:
        return Kind::above;
    case Strategy::equal:
        return Kind::in;
    case Strategy::not_equal:
        return Kind::not_in;
    }
    PLWAH_ERROR(errmsg_internal("unrecognized strategy number: %d", static_cast<int>(strategy)));
}

Predicate test_against(const IndexFile& index, Comparison comparison,
                       std::span<const Datum> values) {
    return {.kind = kind_of(comparison.strategy),
            .attribute = comparison.attribute,
            .or_equal = comparison.strategy == Strategy::less_equal ||
                        comparison.strategy == Strategy::greater_equal,
            .values = {values.begin(), values.end()},
            .comparator = Comparator(index, comparison.attribute, comparison.value_type)};
}

AttributeMask of_children(const Predicate& parent, AttributeMask (Predicate::*attributes)() const) {
    pg::check_stack();
    AttributeMask mask = 0;
    for (const Predicate& child : parent.children)
        mask |= (child.*attributes)();
    return mask;
}

Vector<Predicate> pair_of(Predicate a, Predicate b) {
    Vector<Predicate> pair;
    pair.push_back(std::move(a));
    pair.push_back(std::move(b));
    return pair;
}

bool is_among(const Key& key, std::span<const Datum> values, const Comparator& compare) {
    while (!values.empty()) {
        const std::size_t middle = values.size() / 2;
        const int order = compare(key, values[middle]);
        if (order == 0)
            return true;
        values = order < 0 ? values.first(middle) : values.subspan(middle + 1);
    }
    return false;
}

} // namespace

Comparator::Comparator(const IndexFile& index, Attribute attribute, Oid value_type)
    : key_type_(index, attribute), function_(pg::call([&] {
          return find_compare_function(index, attribute, InvalidOid, value_type);
      })),
      collation_(index.collation(attribute)), integers_(compares_integers(function_->fn_oid)) {
    if (!integers_)
        return;
    const std::size_t size = OidIsValid(value_type)
                                 ? pg::call([&] { return get_typlen(value_type); })
                                 : index.key_layout(attribute).size;
    value_shift_ = 8 * (sizeof(Datum) - size);
}

std::optional<IntegerRange> Comparator::unordered_keys(Datum value) const {
    const bool has_dates = function_->fn_oid == F_DATE_CMP_TIMESTAMPTZ;
    const std::optional<LocalTimes> times =
        has_dates || function_->fn_oid == F_TIMESTAMP_CMP_TIMESTAMPTZ
            ? disorder_near(DatumGetInt64(value))
            : std::nullopt;
    if (!times)
        return std::nullopt;
    // Division rounds towards zero, hence the day to spare.
    const std::int64_t least = has_dates ? times->begin / USECS_PER_DAY - 1 : times->begin;
    const std::int64_t greatest = has_dates ? times->end / USECS_PER_DAY + 1 : times->end;
    return IntegerRange{key_type_, static_cast<std::uint64_t>(least),
                        static_cast<std::uint64_t>(greatest - least)};
}

std::optional<IntegerRange> Comparator::integer_range(Datum value, int least, int greatest) const {
    std::int64_t low = INT64_MIN;
    std::int64_t high = INT64_MAX;
    if (!integers_ || (least >= 0 && __builtin_add_overflow(integer_of(value), least, &low)) ||
        (greatest <= 0 && __builtin_add_overflow(integer_of(value), greatest, &high)))
        return std::nullopt;
    const auto first = static_cast<std::uint64_t>(low);
    return IntegerRange{key_type_, first, static_cast<std::uint64_t>(high) - first};
}

bool BoundCall::holds_for(Datum column) {
    LOCAL_FCINFO(call, 2);
    InitFunctionCallInfoData(*call, &function, 2, collation, nullptr, nullptr);
    call->args[0] = {column, false};
    call->args[1] = {value, false};
    const Datum result = FunctionCallInvoke(call);
    return !call->isnull && DatumGetBool(result) == truth;
}

int BoundCall::compare_partial(Datum element) {
    return DatumGetInt32(FunctionCall4Coll(&function, collation, value, element,
                                           UInt16GetDatum(static_cast<uint16>(strategy)),
                                           PointerGetDatum(extra_data)));
}

Predicate Predicate::null_test(Attribute attribute, bool is_null) {
    return {.kind = is_null ? Kind::is_null : Kind::is_not_null, .attribute = attribute};
}

Predicate Predicate::compare(const IndexFile& index, Comparison comparison, NullableDatum value) {
    if (value.isnull)
        return constant(false);
    return test_against(index, comparison, std::span(&value.value, 1));
}

Predicate Predicate::compare_array(const IndexFile& index, Comparison comparison,
                                   Quantifier quantifier, NullableDatum array) {
    if (array.isnull)
        return constant(false);
    const Elements elements =
        pg::call([&] { return sorted_elements(index, comparison, array.value); });
    const std::span<const Datum> values(elements.values, elements.count);
    const bool all = quantifier == Quantifier::all;
    if (all && elements.had_null)
        return constant(false);
    if (values.empty())
        return constant(all);

    switch (kind_of(comparison.strategy)) {
    case Kind::below:
        return test_against(index, comparison, all ? values.first(1) : values.last(1));
    case Kind::above:
        return test_against(index, comparison, all ? values.last(1) : values.first(1));
    case Kind::in:
        return all && values.size() > 1 ? constant(false) : test_against(index, comparison, values);
    default:
        return !all && values.size() > 1 ? null_test(comparison.attribute, false)
                                         : test_against(index, comparison, values);
    }
}

Predicate Predicate::among(const IndexFile& index, Comparison comparison, std::span<Datum> values) {
    const std::size_t count = pg::call([&] { return sort_distinct(index, comparison, values); });
    return count > 0 ? test_against(index, comparison, values.first(count)) : constant(false);
}

Predicate Predicate::complement_of(Predicate operand) {
    if (operand.is_constant())
        return constant(operand.kind == Kind::any_of);
    Predicate complement{.kind = Kind::complement};
    complement.children.push_back(std::move(operand));
    return complement;
}

Predicate Predicate::some_element(Predicate test) {
    Predicate some{.kind = Kind::some_element, .attribute = test.attribute};
    some.children.push_back(std::move(test));
    return some;
}

Predicate Predicate::junction(Kind kind, Vector<Predicate> operands) {
    std::erase_if(operands,
                  [&](const Predicate& one) { return one.is_constant() && one.kind == kind; });
    if (std::ranges::any_of(operands, &Predicate::is_constant))
        return constant(kind == Kind::any_of);
    if (operands.size() == 1)
        return std::move(operands.front());
    return {.kind = kind, .children = std::move(operands)};
}

Predicate Predicate::both(Predicate a, Predicate b) {
    return junction(Kind::all_of, pair_of(std::move(a), std::move(b)));
}

Predicate Predicate::either(Predicate a, Predicate b) {
    return junction(Kind::any_of, pair_of(std::move(a), std::move(b)));
}

AttributeMask Predicate::attributes() const {
    return is_junction() || kind == Kind::complement ? of_children(*this, &Predicate::attributes)
                                                     : mask_of(attribute);
}

AttributeMask Predicate::compared_attributes() const {
    return comparator || kind == Kind::of_elements
               ? mask_of(attribute)
               : of_children(*this, &Predicate::compared_attributes);
}

AttributeMask Predicate::listed_attributes() const {
    if (kind == Kind::of_elements)
        return call == nullptr ? mask_of(attribute) : 0;
    return of_children(*this, &Predicate::listed_attributes);
}

bool Predicate::may_need_recheck() const {
    pg::check_stack();
    return kind == Kind::unknown || std::ranges::any_of(children, &Predicate::may_need_recheck);
}

bool Predicate::matches(const ElementList& elements, bool complemented) const {
    switch (kind) {
    case Kind::all_of:
    case Kind::any_of: {
        check_stack_depth();
        const auto holds = [&](const Predicate& child) {
            CHECK_FOR_INTERRUPTS();
            return child.matches(elements, complemented);
        };
        return kind == Kind::all_of ? std::ranges::all_of(children, holds)
                                    : std::ranges::any_of(children, holds);
    }
    case Kind::complement:
        return !children.front().matches(elements, !complemented);
    case Kind::some_element:
        return elements.any_of(
            [&](const Key& element) { return children.front().matches(element, false); });
    case Kind::no_element:
        return elements.size() == 0;
    case Kind::unknown:
        return !complemented;
    default:
        return kind == Kind::is_not_null;
    }
}

bool Predicate::matches(const Key& key, bool complemented) const {
    Assert(!is_junction() && kind != Kind::complement);
    if (key.null || (!comparator && kind != Kind::of_elements))
        return key.null ? kind == Kind::is_null : kind == Kind::is_not_null;
    if (key.is_oversized())
        return !complemented;
    if (kind == Kind::of_elements)
        return children.front().matches(ElementList(key.bytes), complemented);
    if (kind == Kind::partial_match)
        return (*comparator)(key, call->value) >= 0 &&
               call->compare_partial(comparator->key_type().datum(key)) == 0;
    if (kind == Kind::in || kind == Kind::not_in)
        return is_among(key, values, *comparator) == (kind == Kind::in);
    return accepts((*comparator)(key, values.front()));
}

bool Predicate::accepts(int order) const {
    if (kind != Kind::below && kind != Kind::above)
        return order == 0;
    return order == 0 ? or_equal : (order < 0) == (kind == Kind::below);
}

std::optional<IntegerRange> Predicate::integer_range() const {
    if (!comparator || values.size() != 1 || kind == Kind::not_in)
        return std::nullopt;
    const int beside = or_equal || kind == Kind::in ? 0 : 1;
    return comparator->integer_range(values.front(), kind == Kind::below ? -1 : beside,
                                     kind == Kind::above ? 1 : -beside);
}

} // namespace plwah
