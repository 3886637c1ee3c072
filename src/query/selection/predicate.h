// A condition on an index's columns, with its values computed. It applies to any segment, and to
// pending rows.
//
// It says only for which rows the condition is true, and does not tell false from NULL. So SQL's
// NOT is pushed down to the tests, where `a < 1` becomes `a >= 1`, which is not true for NULL
// either. A complement is SQL's IS NOT TRUE.
//
// A comparison with the oversized key goes whichever way lets the row through, so for such a row
// the predicate says only that the condition may be true.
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
    // InvalidOid stands for the operator class's own type.
    Comparator(const IndexFile& index, Attribute attribute, Oid value_type);

    // Compares a key that has a value with another value. May ereport.
    int operator()(const Key& key, Datum value) const {
        const Datum datum = key_type_.datum(key);
        if (!integers_)
            return DatumGetInt32(FunctionCall2Coll(function_, collation_, datum, value));
        const auto a = static_cast<std::intptr_t>(datum);
        const std::intptr_t b = integer_of(value);
        return int{a > b} - int{a < b};
    }

    // A binary search needs the comparison with a value to be monotonic in the keys. For timestamp
    // keys and a timestamptz near a gap in local time it is not, and this returns the key at which
    // to split the search; see local_time.h.
    std::optional<std::int64_t> order_restarts_at(Datum value) const;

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
        not_in
    };

    static Predicate constant(bool truth) { return {.kind = truth ? Kind::all_of : Kind::any_of}; }
    static Predicate null_test(Attribute attribute, bool is_null);
    static Predicate compare(const IndexFile& index, Comparison comparison, NullableDatum value);
    static Predicate compare_array(const IndexFile& index, Comparison comparison,
                                   Quantifier quantifier, NullableDatum array);
    // An equality with any of the values, none of which is NULL. It rearranges them.
    static Predicate among(const IndexFile& index, Comparison comparison, std::span<Datum> values);
    static Predicate complement_of(Predicate operand);

    bool is_junction() const { return kind == Kind::all_of || kind == Kind::any_of; }
    bool is_constant() const { return is_junction() && children.empty(); }

    // The attributes that it tests.
    AttributeMask attributes() const;
    // Those of which it needs more than whether they are NULL.
    AttributeMask compared_attributes() const;

    // The second is for a test of one attribute. `complemented` says that the caller wants the
    // rows which do not match. They may ereport.
    bool matches(const Record& record, bool complemented = false) const;
    bool matches(const Key& key, bool complemented) const;

    // That test in a quicker form, if it has one.
    std::optional<IntegerRange> integer_range() const;

    Kind kind;
    Vector<Predicate> children{};
    Attribute attribute = 0;
    bool or_equal = false;  // for below and above
    Vector<Datum> values{}; // ascending and distinct
    std::optional<Comparator> comparator{};
};

} // namespace plwah
