// A condition on an index's columns, with its values computed. It applies to any segment, and to
// pending rows.
//
// It says only for which rows the condition is true, and does not tell false from NULL. So SQL's
// NOT is pushed down to the tests, where `a < 1` becomes `a >= 1`, which is not true for NULL
// either. A complement is SQL's IS NOT TRUE.
//
// A comparison with the oversized key goes whichever way lets the row through, so for such a row
// the predicate says only that the condition may be true. So does a test of elements whose
// operator class cannot tell from the elements alone. Either row *needs a recheck*.
#pragma once

#include "index/file/key.h"

namespace plwah {

// The keys of an attribute of integers that lie between two bounds, as a test without a branch.
struct IntegerRange {
    KeyType type;
    std::uint64_t least;
    std::uint64_t width; // the greatest less the least

    bool operator()(const Key& key) const { return !key.null && type.datum(key) - least <= width; }
};

// Compares an attribute's keys with values of some type of its operator family.
class Comparator {
  public:
    // InvalidOid stands for the type of the keys.
    Comparator(const IndexFile& index, Attribute attribute, Oid value_type);

    const KeyType& key_type() const { return key_type_; }

    // Compares a key that has a value with another value. May ereport.
    int operator()(const Key& key, Datum value) const {
        const Datum datum = key_type_.datum(key);
        if (!integers_)
            return DatumGetInt32(FunctionCall2Coll(function_, collation_, datum, value));
        const auto a = static_cast<std::intptr_t>(datum);
        const std::intptr_t b = integer_of(value);
        return int{a > b} - int{a < b};
    }

    // A binary search needs the comparison with a value to be monotonic in the keys. For local
    // times and a timestamptz it may not be; see local_time.h. This gives the keys to compare one
    // by one.
    std::optional<IntegerRange> unordered_keys(Datum value) const;

    // The keys for which the comparison with the value lies in [least, greatest], where each is -1,
    // 0 or 1. Nothing unless the keys are integers, and some could be in the range.
    std::optional<IntegerRange> integer_range(Datum value, int least, int greatest) const;

  private:
    // Functions such as hashtext() return a Datum whose upper bits are not the sign of the value.
    // Shifting up and back down extends the sign.
    std::intptr_t integer_of(Datum value) const {
        return static_cast<std::intptr_t>(value << value_shift_) >> value_shift_;
    }

    KeyType key_type_;
    FmgrInfo* function_;
    Oid collation_;
    bool integers_;
    unsigned value_shift_ = 0; // the bits of a Datum that an integer value leaves unused
};

// `column op value`, without the value.
struct Comparison {
    Attribute attribute;
    Strategy strategy;
    Oid value_type;
};

enum class Quantifier { any, all };

// A function with all its arguments but the one that a row supplies. Its methods may ereport.
struct BoundCall {
    FmgrInfo function;
    Oid collation;
    Datum value;
    Strategy strategy{};
    Pointer extra_data = nullptr;
    bool truth = true;

    // For an operator: whether it gives `truth` for a column's value that is not NULL.
    bool holds_for(Datum column);

    // For a class's partial match: zero if an element matches, and positive if no greater one can.
    int compare_partial(Datum element);
};

// It points to the values that it was made from, which have to outlive it. Making one may allocate
// in the current context.
struct Predicate {
    enum class Kind {
        all_of,     // of no children: every row
        any_of,     // of no children: no row
        complement, // of its one child
        is_null,
        is_not_null,
        below,
        above,
        in,
        not_in,

        // A test of a column of elements, which no NULL passes. Its child is a *formula*: ANDs, ORs
        // and complements of is_not_null and of the three kinds that follow.
        of_elements,
        some_element, // passes its child, which is a test of one key
        no_element,
        unknown,
        partial_match // a test of one key
    };

    static Predicate constant(bool truth) { return {.kind = truth ? Kind::all_of : Kind::any_of}; }
    static Predicate null_test(Attribute attribute, bool is_null);
    static Predicate compare(const IndexFile& index, Comparison comparison, NullableDatum value);
    static Predicate compare_array(const IndexFile& index, Comparison comparison,
                                   Quantifier quantifier, NullableDatum array);
    // = ANY or <> ALL of some values, none of which is NULL. It rearranges them.
    static Predicate among(const IndexFile& index, Comparison comparison, std::span<Datum> values);
    static Predicate complement_of(Predicate operand);
    static Predicate some_element(Predicate test);
    // An AND or an OR, as simple as its operands allow.
    static Predicate junction(Kind kind, Vector<Predicate> operands);
    static Predicate both(Predicate a, Predicate b);
    static Predicate either(Predicate a, Predicate b);

    bool is_junction() const { return kind == Kind::all_of || kind == Kind::any_of; }
    bool is_constant() const { return is_junction() && children.empty(); }

    // The attributes that it tests.
    AttributeMask attributes() const;
    // Those of which it needs more than whether they are NULL.
    AttributeMask compared_attributes() const;

    // Those whose elements have to be listed even where their values are at hand.
    AttributeMask listed_attributes() const;

    // Whether its tests of elements can leave rows that need a recheck.
    bool may_need_recheck() const;

    // For a test of one attribute, and for a formula; query/pending/record_filter.h tests whole
    // rows. `complemented` says that the caller wants the rows which do not match, so the result is
    // true only if that is certain. They may ereport.
    bool matches(const Key& key, bool complemented) const;
    bool matches(const ElementList& elements, bool complemented) const;

    // Whether a key lies below, above or among the values, as the test asks, given how it compares
    // with one of them.
    bool accepts(int order) const;

    // That test in a quicker form, if it has one.
    std::optional<IntegerRange> integer_range() const;

    Kind kind;
    Vector<Predicate> children{};
    Attribute attribute = 0;
    bool or_equal = false;  // for below and above
    Vector<Datum> values{}; // ascending and distinct
    std::optional<Comparator> comparator{};
    BoundCall* call =
        nullptr; // for partial_match, and for of_elements if it stands for an operator
};

} // namespace plwah
